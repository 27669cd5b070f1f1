import { fixture } from './paths.ts';

export const PASSPHRASE = 'a passphrase for tests only';

/** The kept homes name their server by variables, so that they hold no machine's paths. */
export const RELEASE_ENV = { NODE: process.execPath, LAB: fixture('lab').args[0], POSTERN_PASSPHRASE: PASSPHRASE };

/** What a user can see of all that a home stores. */
export async function contentsOf(home, { token }) {
  return {
    keys: await home.json('api-key', 'list'),
    secrets: await home.json('secret', 'list'),
    tools: (await home.json('tools', 'lab', { key: token })).map(({ name }) => name),
    changes: (await home.server('lab')).changes,
    entries: (await home.json('call', 'log.getEntries', 'loggerId=app', '--owner')).structuredContent.entries,
    hooks: (await home.json('hooks')).map(({ name, parked, runs }) => ({ name, parked, runs })),
  };
}
