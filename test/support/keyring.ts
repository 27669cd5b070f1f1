import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

const SERVICE = 'org.freedesktop.secrets';

/** Gives a home a session bus and an unlocked gnome-keyring of its own. Both end with the home. */
export async function startKeyring(home) {
  const runtime = join(home.user, 'run');
  mkdirSync(runtime, { mode: 0o700 });
  const address = `unix:path=${runtime}/bus`;
  // With no service folders, the bus starts nothing by itself: no second keyring, and no prompt.
  const config = `<busconfig><type>session</type><listen>${address}</listen>
    <policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>`;
  Object.assign(home.env, { XDG_RUNTIME_DIR: runtime, DBUS_SESSION_BUS_ADDRESS: address, POSTERN_SECRETS: undefined });
  const bus = home.spawn('dbus-daemon', [
    '--nofork',
    '--print-address',
    `--config-file=${home.write('bus.conf', config)}`,
  ]);
  await expect.poll(() => bus.stdout).toContain(address);

  const send = (destination, ...args) =>
    execFileSync('dbus-send', ['--session', '--print-reply', `--dest=${destination}`, ...args], {
      env: home.env,
      encoding: 'utf8',
    });
  const isServed = () =>
    send('org.freedesktop.DBus', '/', 'org.freedesktop.DBus.NameHasOwner', `string:${SERVICE}`).includes('true');
  const service = (method, argument) =>
    send(SERVICE, '/org/freedesktop/secrets', `org.freedesktop.Secret.Service.${method}`, argument);
  let daemon = null;
  async function unlock() {
    daemon?.child.kill('SIGKILL');
    await expect.poll(isServed).toBe(false);
    daemon = home.spawn('gnome-keyring-daemon', ['--foreground', '--unlock', '--components=secrets'], {
      input: 'keyring password',
    });
    await expect.poll(isServed).toBe(true);
  }
  await unlock();
  return {
    unlock,
    lock: () => service('Lock', 'array:objpath:/org/freedesktop/secrets/collection/login'),
    freeze: () => daemon.child.kill('SIGSTOP'),
    countItems: () => service('SearchItems', 'dict:string:string:').match(/object path/g)?.length ?? 0,
  };
}
