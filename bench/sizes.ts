import type { Home } from '../test/support/home.ts';
import { lab, setTools } from '../test/support/lab.ts';
import { POSTERN } from '../test/support/paths.ts';
import { type Finding, sideBySide } from './measure.ts';
import { inHome, memoryOf, wholeProcess } from './processes.ts';

interface Cost {
  size: number;
  ms: number;
  /** The most that the daemon held. */
  mib: number;
}

const config = { mcpServers: { lab: lab() } };
const inputSchema = {
  type: 'object',
  properties: { path: { type: 'string', description: 'Where to look.' }, limit: { type: 'integer' } },
};

export async function measure(): Promise<Finding[]> {
  const results = await costs([1, 10, 50], (_home, megabytes) => [
    'call',
    'lab.big',
    `bytes=${megabytes}000000`,
    'unit=aé請😀',
  ]);
  const lists = await costs([500, 5000], (home, count) => {
    setTools(
      home,
      Array.from({ length: count }, (_, index) => ({
        name: `tool${index}`,
        description: 'Does a thing. '.repeat(20),
        inputSchema,
      })),
    );
    return ['tools', '--json'];
  });
  return [finding('Results of 1, 10 and 50 MB', results), finding('Listing 500 and 5,000 tools', lists)];
}

/** Each size gets a daemon of its own, so that its peak is its own. */
async function costs(sizes: number[], prepare: (home: Home, size: number) => string[]): Promise<Cost[]> {
  const found: Cost[] = [];
  for (const size of sizes) {
    await inHome(config, async (home) => {
      const { work } = await sideBySide(
        { work: wholeProcess(home, [process.execPath, POSTERN, ...prepare(home, size)]) },
        7,
        1,
      );
      found.push({ size, ms: work.median, mib: memoryOf(home.pid, 'VmHWM') });
    });
  }
  return found;
}

function finding(work: string, all: Cost[]): Finding {
  const keepsPace = (cost: Cost, before: Cost = cost): boolean =>
    Math.max(cost.ms / before.ms, cost.mib / before.mib) <= cost.size / before.size;
  const list = (field: 'ms' | 'mib'): string => all.map((cost) => cost[field].toFixed(0)).join(', ');
  const isMet = all.every((cost, index) => keepsPace(cost, all[index - 1]));
  return {
    work,
    measured: `${list('ms')} ms; the daemon peaks at ${list('mib')} MiB`,
    target: 'No faster than the size',
    isMet,
  };
}
