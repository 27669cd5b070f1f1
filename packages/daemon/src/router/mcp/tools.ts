import { isObject, type JsonObject } from '@postern/shared/json';
import { splitName } from '@postern/shared/names';
import type { Target } from '../../gate/gate.ts';
import { useTool } from '../calls/use.ts';
import type { Exchange } from '../exchange.ts';
import { listAcross } from '../listing.ts';
import { badParam, textParam } from '../method.ts';
import type { Core } from '../parts.ts';
import { mergedName, targetOf } from './names.ts';

/** The row that serves every method named like this. */
export const SHORTHAND = 'SERVER.TOOL';

export function isShorthand(method: string): boolean {
  return /^[A-Za-z0-9_-]+\../s.test(method);
}

export async function listTools(exchange: Exchange, core: Core): Promise<JsonObject> {
  const { server: only } = exchange.session.view;
  const listed = await listAcross(exchange, core, 'tools', only);
  const tools = listed.flatMap(({ server, items }) =>
    only ? items : items.map((tool) => ({ ...tool, name: mergedName(server, tool.name, core) })),
  );
  return { tools };
}

export function toolName(exchange: Exchange, core: Core): Target | Promise<Target> {
  exchange.note.arguments = exchange.params.arguments ?? {};
  return targetOf(exchange, core, 'tools', textParam(exchange, 'name'));
}

export function callTool(exchange: Exchange, core: Core): Promise<JsonObject> {
  const { params, method } = exchange;
  const args = params.arguments ?? {};
  if (!isObject(args)) throw badParam(method, 'arguments');
  const { task, inputResponses, requestState } = params;
  return useTool(exchange, core, { argumentsFor: () => args, extras: { task, inputResponses, requestState } });
}

export function shorthandName(exchange: Exchange): Target {
  const { _meta, ...args } = exchange.params;
  exchange.note.arguments = args;
  return { ...splitName(exchange.method), list: 'tools' };
}

export async function callShorthand(exchange: Exchange, core: Core): Promise<JsonObject> {
  const { _meta, ...args } = exchange.params;
  const result = await useTool(exchange, core, { argumentsFor: () => args });
  return isObject(result.structuredContent) && !result.isError ? result.structuredContent : result;
}
