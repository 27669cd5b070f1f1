import type { Tool } from '@postern/shared/mcp';
import { splitName } from '@postern/shared/names';

/** Tools under their bare names, by server, in the order given. */
export function byServer(tools: Tool[]): Map<string, Tool[]> {
  const servers = new Map<string, Tool[]>();
  for (const tool of tools) {
    const { server, name } = splitName(tool.name);
    const own = servers.get(server) ?? [];
    own.push({ ...tool, name });
    servers.set(server, own);
  }
  return servers;
}
