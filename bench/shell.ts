import { ANY_PORTS, type Home } from '../test/support/home.ts';
import { fixture, POSTERN } from '../test/support/paths.ts';
import { type Finding, inMs, sideBySide } from './measure.ts';
import { peer } from './peers.ts';
import { emptyScript, inHome, wholeProcess } from './processes.ts';

const ROUNDS = 100;
const lab = fixture('lab');
/** The least that Node can do to make the call. */
const BARE_CLIENT = `const socket = require('net').connect(process.argv[2]);
socket.write(process.argv[3] + '\\n');
socket.on('data', (answer) => { require('fs').writeSync(1, answer); process.exit(); });`;

/** One warm call from the shell, as a whole process. */
export function measure(): Promise<Finding[]> {
  return inHome({ mcpServers: { lab }, listen: ANY_PORTS }, async (home) => {
    const [mcporter, mcpc] = [peer('mcporter'), peer('mcpc')];
    const config = home.write(
      'peers.json',
      JSON.stringify({ imports: [], mcpServers: { lab: { ...lab, lifecycle: 'keep-alive' } } }),
    );
    const node = (expected: string, ...args: string[]): (() => void) =>
      wholeProcess(home, [process.execPath, ...args], expected);
    try {
      node('', mcpc.script, 'connect', `${config}:lab`, '@lab')();
      const times = await sideBySide(
        {
          empty: emptyScript(home),
          ...(await ownCalls(home)),
          mcporter: node('hello', mcporter.script, '--config', config, 'call', 'lab.echo', 'text=hello'),
          mcpc: node('hello', mcpc.script, '--json', '@lab', 'tools-call', 'echo', 'text:=hello'),
        },
        ROUNDS,
      );
      const ratio = times.call.median / times.empty.median;
      const lead = Math.min(times.mcporter.median, times.mcpc.median) / times.call.median;
      const row = (name: keyof typeof times, work: string, label: string): Finding => ({
        work,
        measured: inMs(times[name]),
        bar: { chart: 'shell', label, value: times[name].median },
      });
      const beatsNode = (name: 'nc' | 'curl'): Partial<Finding> => ({
        target: 'Faster than Node starts',
        isMet: times[name].median < times.empty.median,
      });
      return [
        row('empty', 'An empty Node script', 'empty Node script'),
        {
          work: 'A three-line Node script that makes the call',
          measured: `${inMs(times.bare)}: ${(times.bare.median / times.empty.median).toFixed(2)} times`,
        },
        row('call', 'Warm `postern call`', 'postern call'),
        {
          work: '… against the empty script',
          measured: `${ratio.toFixed(2)} times`,
          target: 'At most 1.3',
          isMet: ratio <= 1.3,
        },
        row('mcporter', `${mcporter.label}, kept alive`, mcporter.label),
        row('mcpc', `${mcpc.label}, in a session`, mcpc.label),
        {
          work: '… `postern call` against the best peer',
          measured: `${lead.toFixed(1)} times faster`,
          target: 'At least 5',
          isMet: lead >= 5,
        },
        { ...row('nc', 'A call by `nc -U`', 'postern by nc -U'), ...beatsNode('nc') },
        { ...row('curl', 'A call by `curl`', 'postern by curl'), ...beatsNode('curl') },
      ];
    } finally {
      await home.spawn(process.execPath, [mcporter.script, '--config', config, 'daemon', 'stop']).done;
      await home.spawn(process.execPath, [mcpc.script, 'close', '@lab']).done;
    }
  });
}

async function ownCalls(home: Home): Promise<Record<'call' | 'bare' | 'nc' | 'curl', () => void>> {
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
    bare: wholeProcess(home, [process.execPath, home.write('bare.cjs', BARE_CLIENT), home.socket, line], 'hello'),
    nc: wholeProcess(home, ['nc', '-NU', home.socket], 'hello', { input: `${line}\n` }),
    curl: wholeProcess(
      home,
      ['curl', '-s', '-H', `Authorization: Bearer ${key}`, '--json', '{"text":"hello"}', url],
      'hello',
    ),
  };
}
