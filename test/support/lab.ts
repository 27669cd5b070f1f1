import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fixture } from './paths.ts';

/** A lab server that logs what it receives to `NAME.log`, and reads more tools from `NAME.json`, in the home. */
export function lab(name = 'lab', { args = [], env = {}, ...settings } = {}) {
  return {
    ...fixture('lab', ...args),
    env: { LAB_LOG: `${name}.log`, LAB_TOOLS: `${name}.json`, ...env },
    ...settings,
  };
}

/** Every message that the lab server of this name has received, and a `{ started: PID }` for each start. */
export function heard(home, name = 'lab') {
  const file = join(home.dir, `${name}.log`);
  return existsSync(file)
    ? readFileSync(file, 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line))
    : [];
}

export function callsHeard(home, name = 'lab') {
  return heard(home, name).flatMap(({ method, params }) => (method === 'tools/call' ? [params] : []));
}

export function startsOf(home, name = 'lab') {
  return heard(home, name).flatMap(({ started }) => started ?? []);
}

export function setTools(home, tools, name = 'lab') {
  home.write(`home/${name}.json`, JSON.stringify(tools.map((tool) => ({ inputSchema: { type: 'object' }, ...tool }))));
}

/** What the server really got, since results are masked. */
export async function tokenOfServer(home, options) {
  const pid = (await home.json('call', 'lab.pid', options ?? {})).content[0].text;
  return /(?:^|\0)TOKEN=([^\0]*)/.exec(readFileSync(`/proc/${pid}/environ`, 'utf8'))[1];
}
