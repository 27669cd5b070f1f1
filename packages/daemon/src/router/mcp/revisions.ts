import { PosternError } from '@postern/shared/errors';
import type { JsonObject } from '@postern/shared/json';
import { META, REVISIONS } from '@postern/shared/mcp';
import { RPC } from '@postern/shared/rpc';
import type { Exchange } from '../exchange.ts';

/** Throws where a request names a revision that Postern does not speak. */
export function checkRevision({ meta }: Exchange): void {
  const requested = meta[META.revision];
  if (requested === undefined || REVISIONS.includes(String(requested))) return;
  throw new PosternError('usage', 'Unsupported protocol version', `use one of ${REVISIONS.join(', ')}`, {
    rpcCode: RPC.unsupportedRevision,
    details: { supported: REVISIONS, requested },
  });
}

/** A result as the caller's revision wants it. */
export function forRevision(exchange: Exchange, result: JsonObject): JsonObject {
  return exchange.isStateless ? { resultType: 'complete', ...result } : result;
}
