import { request } from 'node:http';
import { request as secureRequest } from 'node:https';
import { onTestFinished } from 'vitest';

/** One HTTP request, with any headers at all. Resolves at the response's head; `events` and `text` grow from there. */
export function open(url, { key, body, headers, method = body === undefined ? 'GET' : 'POST', ...options } = {}) {
  return new Promise((resolve, reject) => {
    const all = { ...(key !== undefined && { authorization: `Bearer ${key}` }), ...headers };
    const sent = (url.startsWith('https') ? secureRequest : request)(url, {
      method,
      headers: all,
      agent: false,
      ...options,
    });
    onTestFinished(() => sent.destroy());
    sent.on('error', reject).on('response', (response) => {
      const answer = {
        status: response.statusCode,
        headers: response.headers,
        text: '',
        isOver: false,
        response,
        leave: () => sent.destroy(),
        get json() {
          return JSON.parse(this.text);
        },
        get events() {
          const blocks = this.text.split('\n\n').slice(0, -1);
          return blocks.map((block) => Object.fromEntries(block.split('\n').map((line) => line.split(/: ?(.*)/))));
        },
        /** Its JSON-RPC messages, whether it is a stream or not. */
        get messages() {
          if (!this.headers['content-type']?.includes('event-stream')) return this.text === '' ? [] : [this.json];
          return this.events.flatMap(({ event, data }) => (event === 'message' ? [JSON.parse(data)] : []));
        },
      };
      response.setEncoding('utf8').on('error', () => {});
      response.on('data', (chunk) => (answer.text += chunk));
      answer.done = new Promise((done) => response.on('close', () => done(Object.assign(answer, { isOver: true }))));
      resolve(answer);
    });
    sent.end(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
  });
}

/** The same, to its end. */
export async function send(url, options) {
  return (await open(url, options)).done;
}

export const BOTH = { accept: 'application/json, text/event-stream' };

/** A session of Streamable HTTP, message by message. */
export async function openSession(url, key, protocolVersion = '2025-11-25', capabilities = {}) {
  const body = { jsonrpc: '2.0', id: 0, method: 'initialize', params: { protocolVersion, capabilities } };
  const { headers: given } = await send(url, { key, body, headers: BOTH });
  const headers = { ...BOTH, 'mcp-session-id': given['mcp-session-id'] };
  let lastId = 0;
  const session = {
    headers,
    post: (message) => open(url, { key, headers, body: message }),
    begin: (method, params) => session.post({ jsonrpc: '2.0', id: ++lastId, method, params }),
    request: async (method, params) => (await session.begin(method, params)).done,
    get: (lastEventId) =>
      open(url, { key, headers: { ...headers, ...(lastEventId && { 'last-event-id': lastEventId }) } }),
  };
  await session.post({ jsonrpc: '2.0', method: 'notifications/initialized' });
  return session;
}

/** A 2026-07-28 request, with the headers that it must have. */
export function stateless(id, method, params) {
  const name = params.name ?? params.uri ?? params.taskId;
  const headers = {
    ...BOTH,
    'mcp-protocol-version': '2026-07-28',
    'mcp-method': method,
    ...(name && { 'mcp-name': name }),
  };
  return { headers, body: { jsonrpc: '2.0', id, method, params } };
}
