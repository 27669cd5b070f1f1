import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Client } from '../dist/index.js';
import { testHome } from './support/homes.ts';
import { startKeyring } from './support/keyring.ts';
import { lab, setTools } from './support/lab.ts';
import { launch } from './support/process.ts';
import { IS_LONG, seededRandom } from './support/seed.ts';

const PASSPHRASE = 'a long passphrase';
const config = {
  mcpServers: { lab: lab('lab', { ask: 'write', env: { LAB_LOG: '' } }), log: { type: 'log', maxEntries: 1_000_000 } },
  audit: { arguments: true },
  pending: { perKey: 1_000_000 },
};
const streamed = async (client, method, params) => {
  const items = [];
  await client.request(method, params, { onItem: (item) => void items.push(item) });
  return items;
};

/** Each kind of state: `write` makes one change and gives a mark of it, and `kept` gives the marks that are there now. */
function kindsOfState(home) {
  const owner = new Client({ env: home.env, owner: true, start: 'never', passphrase: PASSPHRASE });
  const works = async (token) => {
    const client = new Client({ env: home.env, token, start: 'never' });
    return client
      .request('postern/whoami')
      .then(
        () => true,
        (error) => (error.code === 'key_invalid' ? false : Promise.reject(error)),
      )
      .finally(() => client.close());
  };
  const whichOf = async (marks, holds) => {
    const kept = [];
    for (const mark of marks) if (await holds(mark)) kept.push(mark);
    return kept;
  };
  const newKey = async (name) => (await owner.request('postern/key.create', { name, servers: ['log'] })).token;
  return {
    secrets: {
      write: async (name) => (await owner.request('postern/secret.set', { name, value: name.repeat(400) })).name,
      kept: async () => (await owner.request('postern/secret.list')).secrets.map(({ name }) => name),
    },
    keys: {
      async write(name) {
        await newKey(name);
        return (await owner.request('postern/key.rotate', { name })).token;
      },
      kept: (tokens) => whichOf(tokens, works),
    },
    revocations: {
      async write(name) {
        const token = await newKey(name);
        await owner.request('postern/key.delete', { name });
        return token;
      },
      kept: (tokens) => whichOf(tokens, async (token) => !(await works(token))),
    },
    config: {
      write: async (name) => (await owner.request('postern/server.add', { name, entry: { command: 'unused' } })).name,
      kept: async () => (await owner.servers()).map(({ name }) => name),
    },
    log: {
      write: (message) =>
        owner
          .call('log.message', { loggerId: 'crashes', level: 'INFO', message })
          .then(({ isError }) => (isError ? Promise.reject({ code: 'tool_error' }) : message)),
      kept: async () =>
        (await owner.call('log.getEntries', { loggerId: 'crashes' })).structuredContent.entries.map(
          ({ message }) => message,
        ),
    },
    audit: {
      write: (text) => owner.call('lab.echo', { text }).then(() => text),
      kept: async () => (await streamed(owner, 'postern/audit')).map((record) => record.arguments?.text),
    },
    requests: {
      write: (path) => owner.call('lab.write', { path }).catch((error) => error.details.id ?? Promise.reject(error)),
      // Only the newest thousand leave a trace.
      kept: (ids) =>
        whichOf(
          ids,
          async (id) =>
            ids.lastIndexOf(id) < ids.length - 50 ||
            /never run/.test(await owner.wait(id).catch(({ message }) => message)),
        ),
    },
    pins: {
      async write(name) {
        setTools(home, [{ name }]);
        await owner.call('lab.changed');
        await owner.tools('lab');
        await owner.request('postern/trust', { server: 'lab' });
        return 'readable';
      },
      kept: async () =>
        JSON.parse(readFileSync(join(home.dir, 'state/pins/lab.json'), 'utf8')).tools.length > 0 ? ['readable'] : [],
    },
    lock: {
      write: () => owner.request('postern/lock', { passphrase: PASSPHRASE }).then(() => 'locked'),
      kept: async () => ((await owner.request('postern/status')).locked ? ['locked'] : []),
    },
  };
}

async function expectKept(kinds, acknowledged) {
  for (const [kind, { kept }] of Object.entries(kinds)) {
    const marks = acknowledged[kind] ?? [];
    const found = new Set(marks.length > 0 ? await kept(marks) : []);
    expect(
      marks.filter((mark) => !found.has(mark)),
      kind,
    ).toEqual([]);
  }
}

test.each([
  ['the file store', IS_LONG ? 100 : 12],
  ['a real keyring', IS_LONG ? 20 : 3],
])('whatever was acknowledged survives kill -9, with %s', { timeout: 3_600_000 }, async (store, rounds) => {
  const home = testHome(config);
  if (store === 'a real keyring') await startKeyring(home);
  const kinds = kindsOfState(home);
  const acknowledged = Object.fromEntries(Object.keys(kinds).map((kind) => [kind, []]));
  const random = seededRandom();
  const env = { POSTERN_PASSPHRASE: PASSPHRASE };
  let serial = 0;
  expect((await home.posternd('start')).code).toBe(0);
  for (let round = 0; round < rounds; round++) {
    let isKilled = false;
    const writers = Object.entries(kinds).map(async ([kind, { write }]) => {
      try {
        // The config holds 1,000 servers at most.
        for (let count = 0; kind !== 'config' || count < 9; count++)
          acknowledged[kind].push(await write(`${kind}-${serial++}`));
      } catch (error) {
        if (!isKilled) throw error;
      }
    });
    const all = Promise.all(writers);
    if (round === 0)
      await Promise.race([
        all,
        expect
          .poll(() => Object.values(acknowledged).every((marks) => marks.length > 0), { timeout: 120_000 })
          .toBe(true),
      ]);
    // This is no wait for something: it chooses the moment of the crash.
    await Promise.race([all, sleep(random() * 600)]);
    isKilled = true;
    await home.kill();
    await all;
    const { code, json } = await home.posternd('start', '--json', { env });
    expect([code, json.notices]).toEqual([0, []]);
    await expectKept(kinds, acknowledged);
  }
});

/** A home on a small tmpfs, which exists only in a mount namespace of its own. */
async function homeOnSmallDisk() {
  let holder = null;
  onTestFinished(() => holder.child.kill());
  const home = testHome({});
  holder = launch('unshare', [
    '-rm',
    'sh',
    '-c',
    'mount -t tmpfs -o size=2m small "$0" && echo mounted && exec cat',
    home.dir,
  ]);
  await expect.poll(() => holder.stdout + holder.stderr).toBe('mounted\n');
  const { pid } = holder.child;
  const spawn = home.spawn.bind(home);
  home.spawn = (command, args, options) =>
    spawn('nsenter', ['-t', String(pid), '-U', '-m', '--preserve-credentials', command, ...args], options);
  const inside = (path) => `/proc/${pid}/root${path}`;
  Object.assign(home, { dir: inside(home.dir), configFile: inside(home.configFile) });
  home.writeConfig(config);
  return home;
}

test('on a full disk, writes are refused with the cause, calls go on, and nothing is lost', async () => {
  const home = await homeOnSmallDisk();
  const key = await home.key('agent', '--servers', '*');
  const note = (message) =>
    home.postern('call', 'log.message', 'loggerId=disk', 'level=INFO', `message=${message}`, { key });
  await home.json('secret', 'set', 'kept', { input: 'stored before' });
  expect((await note('before')).code).toBe(0);
  const filler = join(home.dir, 'filler');
  expect(() => writeFileSync(filler, Buffer.alloc(4 * 2 ** 20))).toThrow('ENOSPC');

  const changes = [
    ['secret', 'set', 'new', { input: 'a value' }],
    ['api-key', 'create', 'new', '--servers', 'lab'],
    ['api-key', 'rotate', 'agent'],
    ['add', 'new', '--', 'sh'],
    ['trust', 'lab'],
    ['lock', { env: { POSTERN_PASSPHRASE: PASSPHRASE } }],
    ['call', 'lab.write', { key }],
  ];
  for (const args of changes) {
    expect(await home.failure(...args), args[0]).toMatchObject({
      exit: 3,
      code: 'store_unavailable',
      message: expect.stringContaining('disk is full'),
    });
  }
  expect(await note('x'.repeat(10_000))).toMatchObject({
    code: expect.toSatisfy((code) => code !== 0),
    stderr: expect.stringContaining('disk is full'),
  });
  await home.kill();
  expect((await home.postern('batch', { key, input: '{"tool":"lab.echo"}\n'.repeat(50) })).code).toBe(0);
  expect((await home.status()).notices.join()).toContain('audit records are being lost');

  rmSync(filler);
  expect((await note('after')).code).toBe(0);
  await home.posternd('restart');
  const { entries } = (await home.json('call', 'log.getEntries', 'loggerId=disk', { key })).structuredContent;
  expect(entries.map(({ message }) => message)).toEqual(['before', 'after']);
  expect([await home.json('secret', 'list'), (await home.json('api-key', 'list')).length]).toEqual([
    [{ name: 'kept', servers: [] }],
    1,
  ]);
  expect((await home.postern('audit')).lines.at(0)).toMatchObject({ action: 'key.create', name: 'agent' });
});
