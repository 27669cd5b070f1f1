// It writes HTTP by hand: Node's own client costs more than the servers that it would measure, on the same cores.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

const HEADERS = { 'Content-Type': 'application/json', Accept: 'application/json, text/event-stream' };
const STATELESS_META = {
  'io.modelcontextprotocol/protocolVersion': '2026-07-28',
  'io.modelcontextprotocol/clientCapabilities': {},
};

/** A Streamable HTTP endpoint with a tool `echo` that gives back its `text`. */
export interface Endpoint {
  url: string;
  headers?: Record<string, string>;
  /** Speaks 2026-07-28. Otherwise the callers share one session of 2025-11-25. */
  isStateless?: boolean;
}

/** Callers that each make one call after another, on a connection of their own. */
export class Load {
  /** Of each call so far, in milliseconds. */
  latencies: number[] = [];
  private readonly url: URL;
  private readonly callers: number;
  private readonly head: string;
  private readonly meta: string;
  private lastId = 0;

  private constructor({ url, isStateless }: Endpoint, headers: Record<string, string>, callers: number) {
    this.url = new URL(url);
    this.callers = callers;
    const lines = Object.entries({ Host: this.url.host, ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
    this.head = `POST ${this.url.pathname} HTTP/1.1\r\n${lines.join('')}`;
    this.meta = isStateless ? `,"_meta":${JSON.stringify(STATELESS_META)}` : '';
  }

  static async open(endpoint: Endpoint, callers: number): Promise<Load> {
    const headers = { ...HEADERS, ...endpoint.headers };
    const own = endpoint.isStateless
      ? { 'MCP-Protocol-Version': '2026-07-28', 'Mcp-Method': 'tools/call', 'Mcp-Name': 'echo' }
      : await shakeHands(endpoint.url, headers);
    return new Load(endpoint, { ...headers, ...own }, callers);
  }

  /** Calls a second. It fails on any answer but the right one. */
  async run(ms: number): Promise<number> {
    const sockets = Array.from({ length: this.callers }, () => connect(Number(this.url.port), this.url.hostname));
    try {
      await Promise.all(sockets.map((socket) => once(socket.setNoDelay().setEncoding('latin1'), 'connect')));
      const [start, firstId] = [performance.now(), this.lastId];
      await Promise.all(sockets.map((socket) => this.callUntil(start + ms, socket)));
      return ((this.lastId - firstId) * 1000) / (performance.now() - start);
    } finally {
      for (const socket of sockets) socket.destroy();
    }
  }

  private callUntil(end: number, socket: Socket): Promise<void> {
    return new Promise((resolve, reject) => {
      let [text, response] = ['', ''];
      let sentAt = 0;
      const call = (): void => {
        sentAt = performance.now();
        const id = ++this.lastId;
        [text, response] = [`"text":"call ${id}"`, ''];
        const body = `{"jsonrpc":"2.0","id":${id},"method":"tools/call","params":{"name":"echo","arguments":{${text}}${this.meta}}}`;
        socket.write(`${this.head}Content-Length: ${body.length}\r\n\r\n${body}`);
      };
      socket.on('error', reject).on('close', () => reject(new Error(`${this.url} closed a connection: ${response}`)));
      socket.on('data', (chunk: string) => {
        response += chunk;
        if (!isWhole(response)) return;
        this.latencies.push(performance.now() - sentAt);
        if (!response.includes(text)) reject(new Error(`${this.url} gave a wrong answer: ${response}`));
        else if (performance.now() < end) call();
        else resolve();
      });
      call();
    });
  }
}

function isWhole(response: string): boolean {
  const bodyStart = response.indexOf('\r\n\r\n') + 4;
  const length = /\r\ncontent-length: (\d+)\r\n/i.exec(response)?.[1];
  return bodyStart > 3 && (length ? response.length >= bodyStart + Number(length) : response.endsWith('\r\n0\r\n\r\n'));
}

/** Gives the headers of the new session. */
async function shakeHands(url: string, headers: Record<string, string>): Promise<Record<string, string>> {
  const own: Record<string, string> = { 'MCP-Protocol-Version': '2025-11-25' };
  const params = { protocolVersion: '2025-11-25', capabilities: {}, clientInfo: { name: 'bench', version: '1' } };
  for (const message of [{ id: 0, method: 'initialize', params }, { method: 'notifications/initialized' }]) {
    const body = JSON.stringify({ jsonrpc: '2.0', ...message });
    const response = await fetch(url, { method: 'POST', headers: { ...headers, ...own }, body });
    const [text, session] = [await response.text(), response.headers.get('mcp-session-id')];
    if (!response.ok) throw new Error(`${url} answered ${message.method} with ${response.status}: ${text}`);
    if (session) own['Mcp-Session-Id'] = session;
  }
  return own;
}
