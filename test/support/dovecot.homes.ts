import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { Tap } from './dovecot.tap.ts';
import { Dovecot } from './dovecot.ts';
import { testHome } from './homes.ts';

let accounts = 0;

/** A server for all tests of a file. */
export function sharedDovecot(options) {
  const dovecot = new Dovecot(options);
  beforeAll(async () => void (await dovecot.start()));
  afterAll(() => dovecot.stop());
  return dovecot;
}

export async function testDovecot(options) {
  const dovecot = await new Dovecot(options).start();
  onTestFinished(() => dovecot.stop());
  return dovecot;
}

export async function testTap(dovecot) {
  const tap = await Tap.before(dovecot.port);
  onTestFinished(() => tap.close());
  return tap;
}

/** A home whose server `work` is a fresh account. */
export function mailHome(dovecot, settings = {}, config = {}) {
  const user = `user${++accounts}@example.com`;
  const home = testHome({ mcpServers: { work: dovecot.settings(user, settings) }, ...config });
  return {
    home,
    user,
    append: (...args) => dovecot.append(user, ...args),
    mail: (...args) => home.json('mail', ...args),
    refusal: (...args) => home.failure('mail', ...args),
    events: async (type, ...args) => (await home.postern('events', '--type', type, ...args)).lines,
    ready: () => home.json('mail', 'status', '--owner'),
  };
}
