import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toNodeHandler } from '@modelcontextprotocol/node';
import { McpServer as McpServerV1 } from '@modelcontextprotocol/sdk/server/mcp.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { createMcpHandler, McpServer } from '@modelcontextprotocol/server';
import { onTestFinished } from 'vitest';
import { z } from 'zod';
import { serve } from './http-server.ts';

const text = (value) => ({ content: [{ type: 'text', text: value }] });

/** The same tools on either SDK. `state` is what the test can see and change. */
function withTools(server, state) {
  server.registerTool('echo', { inputSchema: z.object({ text: z.string() }) }, (args) => text(args.text));
  server.registerTool('big', { inputSchema: z.object({ bytes: z.number() }) }, ({ bytes }) => text('x'.repeat(bytes)));
  server.registerTool('wait', {}, async (context) => {
    state.waiting++;
    await once(context.signal ?? context.mcpReq.signal, 'abort');
    state.cancelled++;
    return text('cancelled');
  });
  server.registerResource('note', 'note://one', {}, (uri) => ({ contents: [{ uri: uri.href, text: 'a note' }] }));
  for (const name of state.extraTools) server.registerTool(name, {}, () => text(name));
  return server;
}

function newState() {
  return { waiting: 0, cancelled: 0, extraTools: [] };
}

/** SDK 1.x with sessions, over Streamable HTTP at /mcp or over HTTP+SSE at /sse. */
export async function sdkV1Server(kind, options = {}) {
  const state = newState();
  const sessions = new Map();
  const open = async (transport) => {
    const server = withTools(new McpServerV1({ name: 'v1', version: '1' }), state);
    await server.connect(transport);
    return { server, transport };
  };
  const streamable = async (request, response, { body }) => {
    const id = request.headers['mcp-session-id'];
    if (id && !sessions.has(id)) return response.writeHead(404).end();
    const onsessioninitialized = (newId) => void sessions.set(newId, session);
    const session =
      sessions.get(id) ??
      (await open(
        new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID, onsessioninitialized, ...options }),
      ));
    await session.transport.handleRequest(request, response, body);
  };
  const legacy = async (request, response, { body }) => {
    if (request.method === 'GET' && request.url === '/sse') {
      const transport = new SSEServerTransport('/messages', response);
      return void sessions.set(transport.sessionId, await open(transport));
    }
    const session = sessions.get(new URL(request.url, 'http://127.0.0.1').searchParams.get('sessionId'));
    return session ? session.transport.handlePostMessage(request, response, body) : response.writeHead(404).end();
  };
  const http = await serve(kind === 'sse' ? legacy : streamable);
  return {
    ...http,
    url: kind === 'sse' ? `${http.origin}/sse` : http.url,
    state,
    forgetSessions: () => sessions.clear(),
    addTool(name) {
      for (const { server } of sessions.values()) server.registerTool(name, {}, () => text(name));
    },
  };
}

/** The request handler of an SDK 2 server that speaks only 2026-07-28. */
export function sdkV2Handler(state = newState()) {
  const handler = createMcpHandler(
    () => {
      const server = withTools(new McpServer({ name: 'v2', version: '2' }), state);
      const inputSchema = z.object({ region: z.string().meta({ 'x-mcp-header': state.header ?? 'Region' }) });
      server.registerTool('route', { inputSchema }, ({ region }) => text(region));
      return server;
    },
    { legacy: 'reject' },
  );
  const handleNode = toNodeHandler(handler);
  return { handler, handle: (request, response, { body }) => handleNode(request, response, body) };
}

export async function sdkV2Server() {
  const state = newState();
  const { handler, handle } = sdkV2Handler(state);
  return {
    ...(await serve(handle)),
    state,
    addTool(name) {
      state.extraTools.push(name);
      handler.notify.toolsChanged();
    },
  };
}

/** The official everything server. It would listen on every interface, so it gets a socket file behind a loopback port. */
export async function everythingServer(kind) {
  const folder = mkdtempSync(join(tmpdir(), 'everything-'));
  const socket = join(folder, 'socket');
  const script = createRequire(import.meta.url).resolve('@modelcontextprotocol/server-everything/dist/index.js');
  let child: ChildProcess;
  const start = async () => {
    rmSync(socket, { force: true });
    child = spawn(process.execPath, [script, kind], { env: { PORT: socket }, stdio: ['ignore', 'ignore', 'pipe'] });
    await new Promise((resolve) => child.stderr.on('data', (words) => String(words).includes(socket) && resolve()));
  };
  const stop = async () => child.kill('SIGKILL') && once(child, 'exit');
  const front = createServer((caller) => {
    const server = connect(socket);
    for (const [from, to] of [
      [caller, server],
      [server, caller],
    ]) {
      from.on('error', () => to.destroy()).pipe(to);
    }
  });
  await Promise.all([start(), once(front.listen(0, '127.0.0.1'), 'listening')]);
  onTestFinished(async () => {
    front.close();
    await stop();
    rmSync(folder, { recursive: true });
  });
  return { url: `http://127.0.0.1:${front.address().port}/${kind === 'sse' ? 'sse' : 'mcp'}`, stop, start };
}
