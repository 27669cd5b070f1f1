// Writes test/homes/VERSION: a home as this release stores it, which every later release must open.
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { VERSION } from '../packages/shared/src/version.ts';
import { Home } from '../test/support/home.ts';
import { setTools } from '../test/support/lab.ts';
import { root } from '../test/support/paths.ts';
import { contentsOf, RELEASE_ENV } from '../test/support/released-home.ts';

const CONFIG = `{
  // A comment that edits keep.
  "version": 1,
  "listen": { "tcp": false, "http": false, "bonjour": false },
  "events": { "keep": "36500d" },
  "audit": { "arguments": true },
  "mcpServers": {
    "lab": { "command": "\${NODE}", "args": ["\${LAB}"], "env": { "TOKEN": "\${secret:token}", "LAB_TOOLS": "lab.json" }, "pin": true },
    "log": { "type": "log" },
  },
  "hooks": [{ "name": "failing", "on": "approval.requested", "command": ["sh", "-c", "echo no >&2; exit 1"], "retries": 0 }],
}
`;

const folder = join(root, 'test/homes', VERSION);
if (existsSync(folder)) throw new Error(`${folder} exists, and a released home is never written again`);
const home = new Home(CONFIG, { env: RELEASE_ENV });
try {
  const secret = 'first line\nsecond liné\n';
  await home.json('secret', 'set', 'token', { input: secret });
  setTools(home, [{ name: 'note', description: 'As trusted.' }]);
  const scope = [
    '--exclude',
    'die',
    '--limit',
    'lab.write:path=/srv/*',
    '--ask',
    'write',
    '--rate',
    '600/min',
    '--budget',
    '1000',
  ];
  const token = await home.key('agent', '--servers', 'lab', ...scope, '--expires', '36500d');
  const deleted = await home.key('gone', '--servers', '*', '--read-only');
  await home.json('api-key', 'delete', 'gone');
  await home.json('call', 'log.message', 'loggerId=app', 'level=WARN', 'message=kept across releases', '--owner');
  setTools(home, [{ name: 'note', description: 'Changed since.' }]);
  await home.json('call', 'lab.changed', { key: token });
  const { id: held } = await home.failure('call', 'lab.write', 'path=/srv/a', { key: token });
  while (!(await home.postern('events', '--since', '0', '--owner')).stdout.includes('hook.failed')) await sleep(50);
  await home.json('lock');
  const contents = await contentsOf(home, { token });
  const [events, audit] = [await home.postern('events', '--since', '0', '--owner'), await home.postern('audit')].map(
    ({ lines }) => lines,
  );
  await home.posternd('stop');
  const isStored = (path: string): boolean => !/state\/daemon|(?<!audit)\.log$|logs\/servers|schema\.json$/.test(path);
  cpSync(home.dir, join(folder, 'home'), { recursive: true, filter: isStored });
  writeFileSync(
    join(folder, 'expected.json'),
    `${JSON.stringify({ token, deleted, secret, held, contents, events, audit }, null, 2)}\n`,
  );
} finally {
  await home.remove();
}
