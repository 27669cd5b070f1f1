// Talks to the OS keychain in a process of its own. A keychain can block for ever on a prompt that no one sees, and
// only a process can be killed out of that. It also keeps the native libraries out of the daemon's memory.
import { createRequire } from 'node:module';
import { text } from 'node:stream/consumers';
import type * as Keytar from '@github/keytar';
import { messageOf } from '@postern/shared/errors';

/** An account with a value is written, and one with null is deleted. */
export interface KeychainJob {
  service: string;
  /** Accounts that must be readable before anything is written. */
  expect: string[];
  steps: [account: string, value: string | null][];
  list: boolean;
}

export type KeychainReply = { items: { account: string; password: string }[] } | { error: string };

function loadKeytar(): typeof Keytar {
  const load = createRequire(import.meta.url);
  try {
    return load(`./keytar/${process.platform}-${process.arch}/keytar.node`);
  } catch (error) {
    try {
      return load(`./keytar/${process.platform}musl-${process.arch}/keytar.node`);
    } catch {
      throw error;
    }
  }
}

async function perform({ service, expect, steps, list }: KeychainJob): Promise<KeychainReply> {
  const keytar = loadKeytar();
  for (const account of expect) {
    if ((await keytar.getPassword(service, account)) === null) {
      return { error: "it is locked, or this home's entries are gone" };
    }
  }
  for (const [account, value] of steps) {
    await (value === null ? keytar.deletePassword(service, account) : keytar.setPassword(service, account, value));
    // A sign of life, so that a long job is not taken for a stuck one.
    process.stdout.write(' ');
  }
  return { items: list ? await keytar.findCredentials(service) : [] };
}

const reply = await perform(JSON.parse(await text(process.stdin))).catch((error) => ({ error: messageOf(error) }));
process.stdout.write(JSON.stringify(reply));
