import { expect, test } from 'vitest';
import { identitiesOf, recognise } from './identity.ts';

const a = { on: 'mail.new', command: ['python3', 'scripts/file-newsletter.py'] };
const b = { on: 'mail.new', command: 'node notify.mjs --loud' };
const known = (...hooks) => identitiesOf(hooks).map((identity, index) => ({ identity, index }));
const indexes = (hooks, before) => recognise(hooks, before).map((found) => found?.index);

test('names a hook after its script, and never two alike', () => {
  const hooks = [a, b, b, { on: 'log', command: ['/usr/bin/logger'] }, { ...a, name: 'notify' }];
  expect(identitiesOf(hooks).map(({ name }) => name)).toEqual([
    'file-newsletter',
    'notify-2',
    'notify-3',
    'logger',
    'notify',
  ]);
});

test('knows hooks again when they are moved, mended or joined by another', () => {
  expect(indexes([b, a], known(a, b))).toEqual([1, 0]);
  expect(indexes([{ ...b, command: ['./mended.sh'] }, a], known(a, b))).toEqual([1, 0]);
  expect(indexes([{ ...a, match: { subject: '*' } }], known(b, a))).toEqual([1]);
  expect(indexes([b, a], known(a))).toEqual([undefined, 0]);
  expect(indexes([{ on: 'log', command: ['other'] }], known(a))).toEqual([undefined]);
});
