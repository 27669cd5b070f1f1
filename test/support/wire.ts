import { once } from 'node:events';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';

/** Raw JSON-RPC lines on a socket path or `{ host, port }`, as `nc` would send them. */
export async function openWire(address) {
  const socket = connect(address);
  await once(socket, 'connect');
  onTestFinished(() => socket.destroy());
  const messages = [];
  const awaited = new Map();
  let lastId = 0;
  socket.on('error', () => {});
  createInterface({ input: socket })
    .on('error', () => {})
    .on('line', (line) => {
      if (line.trim() === '') return;
      const message = JSON.parse(line);
      messages.push(message);
      if (message.method === undefined) awaited.get(message.id)?.(message);
    });
  const send = (message) => socket.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);
  /** Gives the whole response. */
  const request = (method, params = {}, key = undefined) =>
    new Promise((resolve) => {
      awaited.set(++lastId, resolve);
      send({
        id: lastId,
        method,
        params: key === undefined ? params : { ...params, _meta: { ...params._meta, accessToken: key } },
      });
    });
  return { socket, messages, send, request };
}
