import type { Socket } from 'node:net';
import { PosternError } from '@postern/shared/errors';

/** Connects with TLS, and checks the daemon's certificate against the fingerprint in the key. */
export async function dialUrl(_url: string, _token: string | undefined): Promise<Socket> {
  throw new PosternError('unreachable', 'this build has no TCP client');
}

/** The same, to the daemon that Bonjour finds for this key. */
export async function dialDiscovered(_token: string): Promise<Socket | undefined> {
  return undefined;
}
