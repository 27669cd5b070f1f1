import type { PosternError } from '@postern/shared/errors';
import type { JsonObject } from '@postern/shared/json';
import type { RpcMessage } from '@postern/shared/rpc';
import type { Cancellation } from '../../system/cancellation.ts';

/** Carries JSON-RPC messages to an MCP server. */
export interface Transport {
  readonly pid?: number | undefined;
  /** True where each request has a stream of its own, whose end is the cancellation in 2026-07-28. */
  readonly hasRequestStreams?: boolean;
  /**
   * A throw or a rejection fails this one request, so a transport may keep the promise open until the request's stream
   * ends. `ended` is cancelled when the answer is no longer awaited.
   */
  send(message: RpcMessage, ended?: Cancellation): void | Promise<void>;
  /** Told once the revision is agreed, before `notifications/initialized` is sent. */
  negotiated?(revision: string): void;
  close(): Promise<void>;
}

export interface TransportListener {
  /** `during` is the id of our request on whose stream the message came, where the transport knows it. */
  receive(message: JsonObject, during?: number): void;
  /** Fails one request whose answer could not be read. */
  fail(id: number, error: PosternError): void;
  /** Nothing more will come. `error` says why, as a caller that had not yet sent anything should hear it. */
  closed(error: PosternError): void;
}
