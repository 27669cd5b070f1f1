import { Client } from '../packages/cli/src/client/client.ts';
import type { Home } from '../test/support/home.ts';
import { fixture, POSTERN } from '../test/support/paths.ts';
import { type Finding, inMs, type Summary, sideBySide } from './measure.ts';
import { inHome, wholeProcess } from './processes.ts';

const CALLS = 20_000;
const config = { mcpServers: { lab: fixture('lab') } };

export async function measure(): Promise<Finding[]> {
  return [
    ...(await inHome(config, batches)),
    ...(await inHome(config, (few) => inHome(config, (many) => manyKeys(few, many)))),
  ];
}

async function batches(home: Home): Promise<Finding[]> {
  const more = {
    env: { POSTERN_API_KEY: await home.key('bench', '--servers', 'lab') },
    input: '{"tool":"lab.echo","args":{"text":"hello"}}\n'.repeat(CALLS),
  };
  const batch = (parallel: string): (() => void) =>
    wholeProcess(home, [process.execPath, POSTERN, 'batch', '--parallel', parallel], 'hello', more);
  const { one, many } = await sideBySide({ one: batch('1'), many: batch('32') }, 7, 1);
  const row = (work: string, times: Summary): Finding => {
    const rate = Math.round((CALLS / times.median) * 1000);
    return { work, measured: `${rate} calls/s; ${inMs(times)}`, target: 'At least 5,000', isMet: rate >= 5000 };
  };
  return [row('`batch` of 20,000 calls, one at a time', one), row('… with `--parallel 32`', many)];
}

async function manyKeys(few: Home, many: Home): Promise<Finding[]> {
  const rules = Array.from({ length: 50 }, (_, index) =>
    index < 49 ? { exclude: `*secret${index}*` } : { include: 'echo' },
  );
  const caller = async (home: Home, keys: number, scope: object): Promise<() => Promise<unknown>> => {
    await home.posternd('start');
    const owner = new Client({ env: home.env, owner: true });
    let token = '';
    for (let made = 0; made < keys; made++)
      ({ token } = await owner.request<{ token: string }>('postern/key.create', { servers: ['lab'], ...scope }));
    await home.posternd('restart');
    const client = new Client({ env: home.env, token });
    return () => client.call('lab.echo', { text: 'hello' });
  };
  const times = await sideBySide(
    { few: await caller(few, 1, {}), many: await caller(many, 1000, { rules }) },
    CALLS,
    5000,
  );
  const percent = (times.many.median / times.few.median - 1) * 100;
  const [base, loaded] = [times.few, times.many].map(({ median }) => Math.round(median * 1000));
  const measured = `${loaded} µs against ${base} µs with one key: ${percent >= 0 ? '+' : ''}${percent.toFixed(1)}%`;
  return [
    { work: 'A call with 1,000 keys of 50 rules each', measured, target: 'At most 5% slower', isMet: percent <= 5 },
  ];
}
