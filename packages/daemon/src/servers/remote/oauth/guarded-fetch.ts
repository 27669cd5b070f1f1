import { isIP } from 'node:net';
import type { FetchLike } from '@modelcontextprotocol/client';
import { PosternError } from '@postern/shared/errors';
import { formatBytes } from '@postern/shared/limits';
import { NetworkFailure } from '../exchange.ts';
import type { Account } from './stored-login.ts';

const TIMEOUT_MS = 20_000;
const MAX_ANSWER_BYTES = 1024 * 1024;

export function isLoopback({ hostname }: URL): boolean {
  return /^(.+\.)?localhost\.?$|^\[::1\]$/.test(hostname) || (isIP(hostname) === 4 && hostname.startsWith('127.'));
}

/** The server chooses the addresses of a login. They must use TLS, and only a local server may name local ones. */
export function checkAddress({ name, settings }: Account, url: URL): void {
  const own = [settings.url, settings.oauth?.issuer].flatMap((text) =>
    text && URL.canParse(text) ? new URL(text) : [],
  );
  const isAllowed = isLoopback(url)
    ? /^https?:$/.test(url.protocol) && own.some(isLoopback)
    : url.protocol === 'https:';
  if (isAllowed) return;
  throw new PosternError(
    'upstream_error',
    `server "${name}" sends its login to ${url.protocol}//${url.host}, which is not a safe address`,
    'OAuth needs https, or a server on this machine',
  );
}

/** `fetch` for the SDK's OAuth functions: checked addresses, bounded time and size, and no redirect of its own. */
export function guardedFetch(account: Account): FetchLike {
  return async (address, init) => {
    const url = new URL(address);
    checkAddress(account, url);
    try {
      const response = await fetch(url, { ...init, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) });
      const chunks: Uint8Array[] = [];
      let size = 0;
      for await (const chunk of response.body ?? []) {
        size += chunk.length;
        if (size > MAX_ANSWER_BYTES) throw new Error(`its answer is larger than ${formatBytes(MAX_ANSWER_BYTES)}`);
        chunks.push(chunk);
      }
      return new Response(size > 0 ? Buffer.concat(chunks) : null, response);
    } catch (error) {
      const { message } = new NetworkFailure((error as Error).cause ?? error, true);
      const where = `${url.origin}, where server "${account.name}" logs in`;
      throw new PosternError('unreachable', `cannot reach ${where}: ${message}`, 'try again later');
    }
  };
}
