import { type JsonObject, stringifyJson, textOf } from '@postern/shared/json';
import type { Core } from '../parts.ts';
import type { Session } from '../session.ts';

/** A notification from a client. */
export function hearNotification(
  session: Session,
  method: string,
  params: JsonObject,
  _core: Core,
  _caller?: object,
): void {
  if (method !== 'notifications/cancelled') return;
  const id = stringifyJson(params.requestId);
  for (const exchange of session.inFlight) {
    if (stringifyJson(exchange.id) === id) exchange.abandon(textOf(params.reason) ?? 'the caller cancelled it');
  }
}
