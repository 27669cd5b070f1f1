import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Home } from '../test/support/home.ts';

export async function inHome<T>(config: object, work: (home: Home) => Promise<T>, env: object = {}): Promise<T> {
  const home = new Home(config, { env });
  try {
    return await work(home);
  } finally {
    await home.remove();
  }
}

/** Work that runs one whole process, and fails unless it succeeds and prints `expected`. */
export function wholeProcess(
  home: Home,
  [command = '', ...args]: string[],
  expected = '',
  more: { env?: object; input?: string } = {},
): () => void {
  const options = { cwd: home.user, env: { ...home.env, ...more.env }, input: more.input, maxBuffer: 2 ** 30 };
  return () => {
    const { status, stdout, stderr } = spawnSync(command, args, options);
    if (status !== 0 || !stdout.includes(expected))
      throw new Error(`${command} ${args.join(' ')} exited ${status}: ${stdout.subarray(0, 500)}${stderr}`);
  };
}

export function emptyScript(home: Home): () => void {
  return wholeProcess(home, [process.execPath, home.write('empty.cjs', '')]);
}

/** In MiB: what a process holds now, the most that it has held, or its share of what it holds with others. */
export function memoryOf(pid: number, field: 'VmRSS' | 'VmHWM' | 'Pss'): number {
  const text = readFileSync(`/proc/${pid}/${field === 'Pss' ? 'smaps_rollup' : 'status'}`, 'utf8');
  return Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(text)?.[1]) / 1024;
}
