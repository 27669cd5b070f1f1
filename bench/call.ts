import { ANY_PORTS, type Home } from '../test/support/home.ts';
import { fixture, POSTERN } from '../test/support/paths.ts';
import { type Finding, inMs, sideBySide } from './measure.ts';
import { emptyScript, inHome, wholeProcess } from './processes.ts';

const ROUNDS = 300;
/** The least that Node's public modules can do to make the call. */
const NET_CLIENT = `const socket = require('net').connect(process.argv[2]);
socket.write(process.argv[3] + '\\n');
socket.on('data', (answer) => { require('fs').writeSync(1, answer); process.exit(); });`;

/** What `postern call` adds to Node's own start. */
export function measure(): Promise<Finding[]> {
  return inHome({ mcpServers: { lab: fixture('lab') }, listen: ANY_PORTS }, async (home) => {
    const { call, net } = await ownCalls(home);
    const times = await sideBySide({ empty: emptyScript(home), net, call }, ROUNDS);
    const ratio = (name: 'net' | 'call'): number => times[name].median / times.empty.median;
    const shown = (name: 'net' | 'call'): string => `${inMs(times[name])}: ${ratio(name).toFixed(2)} times`;
    return [
      { work: 'An empty Node script', measured: inMs(times.empty) },
      { work: 'A three-line script that makes the call with `node:net`', measured: shown('net') },
      { work: 'Warm `postern call`', measured: shown('call'), target: 'At most 1.3', isMet: ratio('call') <= 1.3 },
    ];
  });
}

/** The same call of `lab.echo` with a key, by each way that a shell has. */
export async function ownCalls(home: Home): Promise<Record<'call' | 'net' | 'nc' | 'curl', () => void>> {
  const key = await home.key('bench', '--servers', 'lab');
  const line = JSON.stringify({
    jsonrpc: '2.0',
    id: 1,
    method: 'lab.echo',
    params: { text: 'hello', _meta: { accessToken: key } },
  });
  const url = `${(await home.status()).http}/tools/lab/echo`;
  return {
    call: wholeProcess(home, [process.execPath, POSTERN, 'call', 'lab.echo', 'text=hello'], 'hello', {
      env: { POSTERN_API_KEY: key },
    }),
    net: wholeProcess(home, [process.execPath, home.write('net.cjs', NET_CLIENT), home.socket, line], 'hello'),
    nc: wholeProcess(home, ['nc', '-NU', home.socket], 'hello', { input: `${line}\n` }),
    curl: wholeProcess(
      home,
      ['curl', '-s', '-H', `Authorization: Bearer ${key}`, '--json', '{"text":"hello"}', url],
      'hello',
    ),
  };
}
