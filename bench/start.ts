import { fixture, POSTERND } from '../test/support/paths.ts';
import { type Finding, inMs, summarise, timed } from './measure.ts';
import { emptyScript, inHome, wholeProcess } from './processes.ts';

const ROUNDS = 30;

/** `posternd start` returns once the daemon has answered it. The listeners are the default ones. */
export function measure(): Promise<Finding[]> {
  const mcpServers = Object.fromEntries(Array.from({ length: 50 }, (_, index) => [`server${index}`, fixture('lab')]));
  const work = async (home: Parameters<typeof emptyScript>[0]): Promise<Finding[]> => {
    await home.key('bench', '--servers', 'server0');
    const [empties, starts]: [number[], number[]] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      await home.posternd('stop');
      empties.push(await timed(emptyScript(home)));
      starts.push(await timed(wholeProcess(home, [process.execPath, POSTERND, 'start'], 'started')));
    }
    const ratio = summarise(starts).median / summarise(empties).median;
    const measured = `${inMs(summarise(starts))}: ${ratio.toFixed(1)} times the empty script`;
    return [{ work: '`posternd start` to first answer, 50 servers', measured, target: 'At most 5', isMet: ratio <= 5 }];
  };
  return inHome({ mcpServers, listen: {} }, work, { POSTERN_BONJOUR: undefined });
}
