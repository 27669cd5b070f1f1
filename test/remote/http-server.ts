import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** An HTTP server on loopback until the test ends. `handle` gets each request with its body read. */
export async function serve(handle, create = createServer, { host = '127.0.0.1', port: wanted = 0 } = {}) {
  const requests = [];
  const server = create(async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    const body = request.headers['content-type']?.includes('json') && text ? JSON.parse(text) : undefined;
    const seen = { method: request.method, url: request.url, headers: request.headers, text, body };
    requests.push(seen);
    await handle(request, response, seen);
  });
  const start = (port) => once(server.listen(port, host), 'listening');
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  await start(wanted);
  const { port } = server.address();
  onTestFinished(stop);
  return {
    port,
    origin: `http://${host}:${port}`,
    url: `http://${host}:${port}/mcp`,
    requests,
    /** The JSON-RPC messages of one method that have arrived. */
    received: (method) => requests.filter(({ body }) => body?.method === method),
    stop,
    start: () => start(port),
  };
}

export function sendJson(response, value, status = 200, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers });
  response.end(typeof value === 'string' ? value : JSON.stringify(value));
}

export function openEvents(response) {
  response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
  return response;
}

export function textResult(id, text) {
  return { jsonrpc: '2.0', id, result: { content: [{ type: 'text', text }] } };
}

/** A server with one tool, `act`, whose HTTP answer the test writes itself. */
export function scripted(onCall, revision = '2025-11-25') {
  return (request, response, seen) => {
    const { id, method } = seen.body ?? {};
    const answer = (result, headers) => sendJson(response, { jsonrpc: '2.0', id, result }, 200, headers);
    if (method === 'tools/call' || request.headers['last-event-id']) return onCall(response, seen);
    if (request.method !== 'POST') return response.writeHead(405).end();
    if (id === undefined) return response.writeHead(202).end();
    if (method === 'tools/list') return answer({ tools: [{ name: 'act', inputSchema: { type: 'object' } }] });
    if (method !== 'initialize')
      return sendJson(response, { jsonrpc: '2.0', id, error: { code: -32601, message: 'no' } });
    const serverInfo = { name: 'scripted', version: '1' };
    return answer({ protocolVersion: revision, capabilities: { tools: {} }, serverInfo }, { 'mcp-session-id': 'one' });
  };
}
