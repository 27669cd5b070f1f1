import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { formatDuration } from '@postern/shared/duration';
import { PosternError } from '@postern/shared/errors';
import { damaged } from '@postern/shared/state-file';
import type { KeychainJob, KeychainReply } from './keychain.worker.ts';
import type { Changes, SecretStore } from './store.ts';

/** Windows holds 2,560 bytes in a credential. Every platform splits alike, so that one code path is tested. */
const PART_LENGTH = 2400;
const SILENCE_MS = 8000;
/** A locked keyring reads as empty. This entry tells that apart from a store with nothing in it. */
const CANARY = 'canary';

type Steps = KeychainJob['steps'];

/**
 * An entry is `1:BASE64`, or `1:parts:SET:COUNT` with its parts in the accounts `NAME#SET#INDEX`. New parts are written
 * before the entry that points at them, so a crash leaves the old value or the new one.
 */
export class KeychainStore implements SecretStore {
  private readonly service: string;
  private accounts = new Set<string>();

  constructor(homeId: string) {
    this.service = `postern-${homeId}`;
  }

  async create(entries: Map<string, string>): Promise<void> {
    const stale = [...(await this.run({ steps: [[CANARY, '1']], list: true })).keys()].filter(
      (name) => name !== CANARY,
    );
    this.accounts.clear();
    const steps: Steps = [...stale.map(removal), ...this.stepsFor(entries)];
    await this.run({ expect: [CANARY], steps });
  }

  async load(): Promise<Map<string, string>> {
    const items = await this.run({ expect: [CANARY], list: true });
    if (!items.has(CANARY)) throw unavailable('it is locked');
    this.accounts = new Set(items.keys());
    const names = [...items.keys()].filter((account) => account !== CANARY && !account.includes('#'));
    return new Map(names.map((name) => [name, decode(name, items)]));
  }

  async write(changes: Changes): Promise<void> {
    await this.run({ expect: [CANARY], steps: this.stepsFor(changes) });
  }

  async erase(): Promise<void> {
    await this.run({ steps: [...(await this.run({ list: true })).keys()].map(removal) });
  }

  private stepsFor(changes: Changes): Steps {
    return [...changes].flatMap(([name, value]) => {
      const oldParts = [...this.accounts].filter((account) => account.startsWith(`${name}#`));
      return [...(value === undefined ? [removal(name)] : encode(name, value)), ...oldParts.map(removal)];
    });
  }

  private async run({ expect = [], steps = [], list = false }: Partial<KeychainJob>): Promise<Map<string, string>> {
    for (const [account, value] of steps) if (value !== null) this.accounts.add(account);
    const reply = await runWorker({ service: this.service, expect, steps, list });
    if ('error' in reply) throw unavailable(reply.error);
    for (const [account, value] of steps) {
      if (value === null) this.accounts.delete(account);
      else this.accounts.add(account);
    }
    return new Map(reply.items.map(({ account, password }) => [account, password]));
  }
}

function removal(account: string): Steps[number] {
  return [account, null];
}

function encode(name: string, value: string): Steps {
  const base64 = Buffer.from(value).toString('base64');
  if (base64.length <= PART_LENGTH) return [[name, `1:${base64}`]];
  const set = randomBytes(4).toString('hex');
  const parts = base64.match(new RegExp(`.{1,${PART_LENGTH}}`, 'g')) ?? [];
  const steps: Steps = parts.map((part, index) => [`${name}#${set}#${index}`, part]);
  return [...steps, [name, `1:parts:${set}:${parts.length}`]];
}

function decode(name: string, items: Map<string, string>): string {
  const [, whole, set, count] = /^1:(?:([\w+/=]*)|parts:(\w+):(\d{1,5}))$/.exec(items.get(name) ?? '') ?? [];
  const parts = set
    ? Array.from({ length: Number(count) }, (_, index) => items.get(`${name}#${set}#${index}`))
    : [whole];
  if (parts.includes(undefined))
    throw damaged(`the keychain entry "${name}"`, 'it is incomplete or in an unknown format');
  return Buffer.from(parts.join(''), 'base64').toString();
}

function unavailable(cause: string): PosternError {
  return new PosternError(
    'store_unavailable',
    `the keychain cannot be used: ${cause.split('\n')[0]}`,
    'unlock the keychain and try again',
  );
}

/** Editors start their servers, and so the daemon, without the variables that lead to the Secret Service. */
function withSessionBus(): NodeJS.ProcessEnv {
  const { env, platform } = process;
  if (platform !== 'linux' || env.DBUS_SESSION_BUS_ADDRESS || env.XDG_RUNTIME_DIR) return env;
  return { ...env, DBUS_SESSION_BUS_ADDRESS: `unix:path=/run/user/${process.getuid?.()}/bus` };
}

function runWorker(job: KeychainJob): Promise<KeychainReply> {
  return new Promise((resolve) => {
    const script = fileURLToPath(new URL('./keychain.worker.js', import.meta.url));
    const worker = spawn(process.execPath, [script], {
      env: withSessionBus(),
      stdio: ['pipe', 'pipe', 'ignore'],
      windowsHide: true,
    });
    const kill = (): void => void worker.kill('SIGKILL');
    const timer = setTimeout(() => {
      resolve({ error: `it did not answer within ${formatDuration(SILENCE_MS)}` });
      kill();
    }, SILENCE_MS);
    process.once('exit', kill);
    let output = '';
    worker.stdout.setEncoding('utf8').on('data', (chunk: string) => {
      output += chunk;
      timer.refresh();
    });
    worker.on('error', (error) => resolve({ error: error.message }));
    worker.on('close', (code) => {
      clearTimeout(timer);
      process.off('exit', kill);
      resolve(code === 0 && output.endsWith('}') ? JSON.parse(output) : { error: 'its library crashed' });
    });
    worker.stdin.on('error', () => {}).end(JSON.stringify(job));
  });
}
