import { PosternError } from '@postern/shared/errors';
import { type JsonObject, objectOf } from '@postern/shared/json';
import { type RpcMessage, UpstreamError } from '@postern/shared/rpc';
import type { Caller } from '../gate/caller.ts';
import type { Credentials } from '../gate/doorman.ts';
import type { Cancellation } from '../system/cancellation.ts';
import type { Exchange } from './exchange.ts';

/** Where messages for a caller go. */
export interface Outlet {
  send(message: RpcMessage): void;
  /** A promise where the reader has fallen behind, which resolves once it has caught up or is gone. */
  drained?(): Promise<void> | undefined;
}

/** A door's side of a session. Its outlet takes what belongs to no request. */
export interface Link extends Outlet {
  /** As the audit log shows it. */
  readonly door: string;
  /** True only where the OS vouches that the caller is the daemon's own user. */
  readonly isLocal: boolean;
  /** The session's key has stopped being valid. */
  revoked?(): void;
}

/** Which servers an MCP client sees, and how. */
export interface View {
  /** One server under its own names. Otherwise all are merged. */
  server?: string | undefined;
  /** Offers only search, describe and call. */
  lazy?: boolean | undefined;
}

/** What the router remembers of one client between its requests. */
export class Session {
  readonly link: Link;
  view: View;
  /** From `initialize`, for the requests that bring none of their own. */
  credentials: Credentials = {};
  /** The last caller that was let in. Undefined while the peer is a stranger. */
  caller: Caller | undefined;
  /** Undefined until `initialize`. */
  revision: string | undefined;
  capabilities: JsonObject = {};
  logLevel: string | undefined;
  readonly inFlight = new Set<Exchange>();
  isClosed = false;
  private questions: Map<string, (response: JsonObject | PosternError) => void> | undefined;
  private lastQuestion = 0;
  private cleanups: (() => void)[] = [];

  constructor(link: Link, view: View = {}) {
    this.link = link;
    this.view = view;
  }

  /** Sends the client a request of the server's, and gives its result. */
  ask(method: string, params: JsonObject, outlet: Outlet, ...ends: Cancellation[]): Promise<JsonObject> {
    return new Promise((resolve, reject) => {
      if (this.isClosed) return reject(callerLeft());
      const id = `postern-${++this.lastQuestion}`;
      const unwatch: (() => void)[] = [];
      const settle = (response: JsonObject | PosternError): void => {
        if (!this.questions?.delete(id)) return;
        for (const stop of unwatch) stop();
        if (response instanceof PosternError) reject(response);
        else if (response.error) reject(new UpstreamError(response.error));
        else resolve(objectOf(response.result));
      };
      this.questions ??= new Map();
      this.questions.set(id, settle);
      outlet.send({ jsonrpc: '2.0', id, method, params });
      const withdraw = (reason: PosternError): void => {
        outlet.send({ jsonrpc: '2.0', method: 'notifications/cancelled', params: { requestId: id } });
        settle(reason);
      };
      for (const end of ends) unwatch.push(end.on(withdraw));
    });
  }

  /** The client's response to `ask`. */
  answered(response: JsonObject): void {
    this.questions?.get(String(response.id))?.(response);
  }

  onClose(cleanup: () => void): void {
    if (this.isClosed) cleanup();
    else this.cleanups.push(cleanup);
  }

  /** The client is gone: its calls are cancelled and its subscriptions end. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const exchange of this.inFlight) exchange.abandon('the caller went away');
    for (const settle of this.questions?.values() ?? []) settle(callerLeft());
    for (const cleanup of this.cleanups.splice(0)) cleanup();
  }
}

function callerLeft(): PosternError {
  return new PosternError('unreachable', 'the caller went away before it answered');
}
