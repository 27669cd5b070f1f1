import type { IncomingMessage, ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { PosternError } from '@postern/shared/errors';
import { isLoopback } from '@postern/shared/loopback';
import { oneLine } from '@postern/shared/text';
import { type ListenSettings, parseAddress } from '../../config/settings/listen.ts';
import type { Certificate } from './certificate.ts';

const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?$/i;

/** A web page can point a name of its own at this machine, so only names that the owner knows are served. */
export function checkHost({ headers }: IncomingMessage, listen: ListenSettings, certificate?: Certificate): void {
  const { host = '' } = headers;
  const name = nameOf(host);
  if (name !== undefined && (isLoopback(name) || isIP(name) || isOwnName(name, listen) || certificate?.covers(name)))
    return;
  const hint = 'the owner can add the name to "hosts" in "listen"';
  throw new PosternError('denied', `this daemon does not answer to the Host "${oneLine(host, 100)}"`, hint);
}

/** Refuses a request that a foreign web page made, and lets a known one read the answer. */
export function checkOrigin({ headers }: IncomingMessage, response: ServerResponse, listen: ListenSettings): void {
  const { origin, host } = headers;
  if (origin === undefined) return;
  const authority = /^https?:\/\/(.*)$/.exec(origin)?.[1];
  const isKnown =
    (authority !== undefined && (authority === host || isLoopback(nameOf(authority) ?? ''))) ||
    (listen.proxy !== undefined && new URL(listen.proxy).origin === origin) ||
    listen.origins?.some((known) => known.toLowerCase() === origin.toLowerCase());
  if (!isKnown) {
    const hint = 'the owner can add it to "origins" in "listen"';
    throw new PosternError('denied', `requests from the Origin "${oneLine(origin, 100)}" are not allowed`, hint);
  }
  response.setHeader('Access-Control-Allow-Origin', origin);
  response.setHeader('Access-Control-Expose-Headers', 'Mcp-Session-Id, WWW-Authenticate, Location, Retry-After');
  response.setHeader('Vary', 'Origin');
}

function nameOf(authority: string): string | undefined {
  const [, v6, name] = HOST.exec(authority) ?? [];
  return (v6 ?? name)?.toLowerCase();
}

function isOwnName(name: string, { http, proxy, hosts = [] }: ListenSettings): boolean {
  const bound = (http && parseAddress(http)?.host) || 'localhost';
  const machine = isLoopback(bound) ? [] : [bound, hostname(), `${hostname().split('.')[0]}.local`];
  const names = [...machine, ...hosts, ...(proxy ? [new URL(proxy).hostname] : [])];
  return names.some((known) => known.toLowerCase() === name);
}
