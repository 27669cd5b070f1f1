// `http-relay.mjs PORT COMMAND…`: the least that a gateway can do. It gives each request an id of its own and relays it.
import { spawn } from 'node:child_process';
import { createServer } from 'node:http';

const [port, command, ...args] = process.argv.slice(2);
const server = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
const awaited = new Map();
let lastId = 0;
let rest = '';

server.stdout.setEncoding('utf8').on('data', (chunk) => {
  const lines = (rest + chunk).split('\n');
  rest = lines.pop();
  for (const line of lines) {
    const message = JSON.parse(line);
    const { id, response } = awaited.get(message.id);
    awaited.delete(message.id);
    const body = JSON.stringify({ ...message, id });
    response
      .writeHead(200, { 'Content-Type': 'application/json', 'Content-Length': Buffer.byteLength(body) })
      .end(body);
  }
});

createServer((request, response) => {
  let body = '';
  request.setEncoding('utf8').on('data', (chunk) => {
    body += chunk;
  });
  request.on('end', () => {
    const message = JSON.parse(body || '{}');
    if (message.id === undefined) return response.writeHead(202).end();
    awaited.set(++lastId, { id: message.id, response });
    server.stdin.write(`${JSON.stringify({ ...message, id: lastId })}\n`);
  });
}).listen(Number(port), 'localhost');
