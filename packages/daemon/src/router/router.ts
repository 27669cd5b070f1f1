import { asPosternError, PosternError } from '@postern/shared/errors';
import { isObject, type JsonObject, objectOf } from '@postern/shared/json';
import {
  errorResponse,
  isRpcId,
  methodNotFound,
  RPC,
  type RpcError,
  type RpcMessage,
  toRpcError,
  UpstreamError,
} from '@postern/shared/rpc';
import { type Caller, invalidKey, STRANGER } from '../gate/caller.ts';
import type { Audience, Credentials } from '../gate/doorman.ts';
import { settlesWithin } from '../system/timing.ts';
import { type Outcome, recordOutcome } from './audit-trail.ts';
import { takeCredentials } from './credentials.ts';
import { Exchange, type Invoke } from './exchange.ts';
import { hearNotification } from './mcp/notifications.ts';
import { checkRevision, forRevision } from './mcp/revisions.ts';
import { isShorthand, SHORTHAND } from './mcp/tools.ts';
import { type Method, type MethodTable, RESTART_HINT } from './method.ts';
import type { Core } from './parts.ts';
import { type Link, type Outlet, Session, type View } from './session.ts';

/** Requests of one session that may be unanswered at once. */
export const MAX_IN_FLIGHT = 4096;

/** What a door knows of one message beyond its session. */
export interface Delivery {
  /** For what belongs to this request. Default: the session's link. */
  outlet?: Outlet | undefined;
  /** From `identify`, where the key came outside the message. */
  caller?: Caller | undefined;
}

/** A response, with the error that it was made from for doors that need a status. */
export interface Answer {
  response: RpcMessage;
  error?: PosternError | undefined;
}

/** The one way in. Every door hands its messages here, and only what the table lists is served. */
export class Router<Needs extends Core = Core> {
  private readonly table: Map<string, Method<Needs>>;
  private readonly parts: Needs;
  private readonly sessions = new Set<Session>();
  private active = 0;
  private onIdle: (() => void) | undefined;

  constructor(table: MethodTable<Needs>, parts: Needs) {
    this.table = new Map(Object.entries(table));
    this.parts = parts;
  }

  /** The door closes the session when its client is gone. */
  open(link: Link, view?: View): Session {
    const session = new Session(link, view);
    this.sessions.add(session);
    session.onClose(() => this.sessions.delete(session));
    return session;
  }

  /** Who shows these credentials. Throws where they may not use methods for this audience. */
  async identify(credentials: Credentials, isLocal: boolean, audience: Audience): Promise<Caller> {
    const { identifier } = this.parts;
    if (audience !== 'anyone' || !isLocal) return identifier.identify(credentials, isLocal, audience);
    try {
      return await identifier.identify(credentials, isLocal, 'owner');
    } catch {
      return STRANGER;
    }
  }

  /** Takes one JSON-RPC message, and gives its answer if it gets one. Never rejects. */
  async receive(session: Session, message: unknown, delivery: Delivery = {}): Promise<Answer | undefined> {
    const { id, method, params: given } = objectOf(message);
    if (isObject(message) && method === undefined && ('result' in message || 'error' in message)) {
      return void session.answered(message);
    }
    const hasBadId = id !== undefined && !isRpcId(id);
    if (typeof method !== 'string' || hasBadId || (given !== undefined && given !== null && !isObject(given))) {
      const hint = 'send an object with "method", an "id" that is text or a number, and "params" as an object';
      const error = new PosternError('usage', 'not a valid JSON-RPC request', hint, { rpcCode: RPC.invalidRequest });
      return { response: errorResponse(isRpcId(id) ? id : null, error), error };
    }
    const { params, credentials } = takeCredentials(objectOf(given));
    if (!isRpcId(id)) return void hearNotification(session, method, params, this.parts);

    const exchange = new Exchange(session, id, method, params, delivery.outlet ?? session.link, this.invoke);
    const { result, error } = await this.serve(exchange, delivery.caller, credentials ?? session.credentials);
    if (exchange.isAbandoned) return undefined;
    if (error) return { response: { jsonrpc: '2.0', id, error: this.wireError(error, method) }, error };
    return { response: { jsonrpc: '2.0', id, result: forRevision(exchange, result) } };
  }

  /** Ends the calls and streams of callers whose key is no longer valid. */
  dropRevoked(): void {
    for (const session of this.sessions) {
      for (const { caller, cancellation } of session.inFlight) {
        if (caller.key && !caller.isValid()) cancellation.cancel(invalidKey());
      }
      if (session.caller?.isValid() === false) session.link.revoked?.();
    }
  }

  /** Refuses new requests, and gives those in flight this long to end. */
  async drain(ms: number): Promise<void> {
    const idle = new Promise<void>((resolve) => {
      this.onIdle = resolve;
    });
    for (const session of this.sessions) {
      for (const { isOpenEnded, cancellation } of session.inFlight) if (isOpenEnded) cancellation.cancel(stopping());
    }
    if (this.active > 0) await settlesWithin(idle, ms);
  }

  private readonly invoke: Invoke = async (parent, method, params, outlet = parent.outlet) => {
    const child = new Exchange(parent.session, parent.id, method, params, outlet, this.invoke);
    const stopWatching = parent.cancellation.on((reason) => child.cancellation.cancel(reason));
    const { result, error } = await this.serve(child, parent.caller, {});
    stopWatching();
    if (error) throw error;
    return result;
  };

  private async serve(exchange: Exchange, known: Caller | undefined, credentials: Credentials): Promise<Outcome> {
    const { session, method } = exchange;
    const row = this.table.get(isShorthand(method) && !this.table.has(method) ? SHORTHAND : method);
    session.inFlight.add(exchange);
    this.active++;
    let outcome: Outcome;
    try {
      if (this.onIdle) throw stopping();
      if (session.inFlight.size > MAX_IN_FLIGHT) {
        throw new PosternError('busy', `one connection may have ${MAX_IN_FLIGHT} requests open`, 'wait for answers');
      }
      if (method === 'initialize') session.credentials = credentials;
      exchange.caller = known ?? (await this.identify(credentials, session.link.isLocal, row?.who ?? 'agent'));
      if (exchange.caller !== STRANGER) session.caller = exchange.caller;
      outcome = { result: (await this.run(exchange, row)) as JsonObject };
    } catch (thrown) {
      const error = asPosternError(thrown);
      if (error !== thrown) this.parts.logs.daemon.warn(`${method} failed: ${(thrown as Error)?.stack ?? thrown}`);
      outcome = { error };
    }
    const isRefused = outcome.error?.exitCode === 4;
    if (exchange.isContinuation ? isRefused && !exchange.note.name : row?.audit || isRefused) {
      await recordOutcome(this.parts.audit, exchange, row?.audit ?? 'request', outcome);
    }
    session.inFlight.delete(exchange);
    if (--this.active === 0) this.onIdle?.();
    return outcome;
  }

  private async run(exchange: Exchange, row: Method<Needs> | undefined): Promise<object> {
    const { caller, method } = exchange;
    checkRevision(exchange);
    if (!row) throw methodNotFound(method, method.startsWith('postern/') ? RESTART_HINT : undefined);
    if (row.who === 'owner' && !(caller.isOwner && exchange.session.link.isLocal)) {
      const message = `key "${caller.name}" is not authorized for owner commands`;
      throw new PosternError('denied', message, "ask the daemon's owner to run it");
    }
    if (row.touches) {
      const target = await row.touches(exchange, this.parts);
      exchange.note.name = `${target.server}.${target.name}`;
      this.parts.gate.admit(caller, target);
      exchange.target = target;
    }
    exchange.cancellation.throwIfCancelled();
    return row.run(exchange, this.parts);
  }

  private wireError(error: PosternError, method: string): RpcError {
    const { masker } = this.parts;
    // An MCP client gets its server's error as it was. `postern` gets it wrapped, so a server cannot pose as the gate.
    const isRelayed = error instanceof UpstreamError && !method.startsWith('postern/');
    return masker.error(isRelayed ? error.original : toRpcError(error));
  }
}

function stopping(): PosternError {
  return new PosternError('unreachable', 'the daemon is stopping', 'try again');
}
