import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { VERSION } from '@postern/shared/version';
import { expect, test } from 'vitest';
import { testHome } from './support/homes.ts';
import { root } from './support/paths.ts';
import { contentsOf, RELEASE_ENV } from './support/released-home.ts';

const releases = readdirSync(join(root, 'test/homes'));

test('this release has a kept home', () => {
  expect(releases).toContain(VERSION);
});

test.each(releases)('a home written by %s opens whole', async (release) => {
  const expected = JSON.parse(readFileSync(join(root, 'test/homes', release, 'expected.json'), 'utf8'));
  const key = expected.token;
  const home = testHome(undefined, { env: RELEASE_ENV });
  cpSync(join(root, 'test/homes', release, 'home'), home.dir, { recursive: true });

  const audit = (await home.postern('audit')).lines;
  expect(audit.slice(0, expected.audit.length)).toMatchObject(expected.audit);
  const events = (await home.postern('events', '--since', '0', '--owner')).lines;
  expect(events.slice(0, expected.events.length)).toMatchObject(expected.events);
  expect(await contentsOf(home, expected)).toMatchObject(expected.contents);
  expect((await home.status()).notices).toEqual([]);

  const pid = (await home.postern('call', 'lab.pid', { key })).stdout;
  expect(readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0')).toContain(`TOKEN=${expected.secret}`);
  expect((await home.failure('wait', expected.held, { key })).message).toContain('never run');
  expect((await home.failure('call', 'lab.write', 'path=/etc/a', { key })).code).toBe('denied');
  expect((await home.failure('tools', { key: expected.deleted })).code).toBe('key_invalid');
  expect((await home.failure('audit', { env: { POSTERN_PASSPHRASE: undefined } })).message).toContain('locked');
  expect((await home.key('new', '--servers', 'lab')).split('_')[1]).toBe(key.split('_')[1]);
});
