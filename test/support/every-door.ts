import { Client as McpClient } from '@modelcontextprotocol/sdk/client/index.js';
import { SSEClientTransport } from '@modelcontextprotocol/sdk/client/sse.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { Client } from '../../dist/index.js';
import { POSTERN } from './paths.ts';

const bearer = (token) => ({ requestInit: { headers: { authorization: `Bearer ${token}` } } });

function viaLibrary(env, token) {
  const client = new Client({ env, token, start: 'never' });
  return { call: (server, tool, args) => client.call(`${server}.${tool}`, args), close: () => client.close() };
}

async function viaSdk(transport, leave = async () => {}) {
  const client = new McpClient({ name: 'caller', version: '1' });
  await client.connect(transport).catch(async (error) => {
    await client.close();
    throw error;
  });
  return {
    call: (server, tool, args) =>
      client
        .callTool({ name: `${server}__${tool}`, arguments: args }, undefined, { timeout: 600_000 })
        .catch((error) => {
          const isRefusedKey = error.code === 401 || /HTTP 401/.test(error.message);
          throw Object.assign(new Error(error.message), {
            code: isRefusedKey ? 'key_invalid' : (error.data?.code ?? 'unexplained'),
          });
        }),
    close: () =>
      leave()
        .catch(() => {})
        .then(() => client.close()),
  };
}

/** A real client for each door. Its `call` gives the MCP result, or rejects with Postern's error code in `code`. */
export const DOORS = {
  socket: (home, _status, token) => viaLibrary(home.env, token),
  tls: (home, { tcp }, token) => viaLibrary({ ...home.env, POSTERN_URL: `tcp://${tcp}` }, token),
  http(_home, { http }, token) {
    const transport = new StreamableHTTPClientTransport(new URL(`${http}/mcp`), bearer(token));
    return viaSdk(transport, () => transport.terminateSession());
  },
  sse: (_home, { http }, token) => viaSdk(new SSEClientTransport(new URL(`${http}/sse`), bearer(token))),
  bridge: ({ env }, _status, token) =>
    viaSdk(
      new StdioClientTransport({
        command: process.execPath,
        args: [POSTERN, 'mcp'],
        env: { ...env, POSTERN_API_KEY: token },
        stderr: 'ignore',
      }),
    ),
  rest: (_home, { http }, token) => ({
    async call(server, tool, args) {
      const headers = { ...bearer(token).requestInit.headers, 'content-type': 'application/json' };
      const body = await (
        await fetch(`${http}/tools/${server}/${tool}`, { method: 'POST', headers, body: JSON.stringify(args) })
      ).json();
      if (body.error) throw Object.assign(new Error(body.error.message), body.error);
      return body;
    },
    close() {},
  }),
};

/** Empties the pool of connections that `fetch` keeps alive, which would otherwise count as the daemon's descriptors. */
export async function closeIdleConnections() {
  const slot = Symbol.for('undici.globalDispatcher.1');
  const pool = globalThis[slot];
  globalThis[slot] = new pool.constructor();
  await pool.destroy();
}
