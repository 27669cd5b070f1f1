import type { Readable, Writable } from 'node:stream';
import { asPosternError, PosternError } from '@postern/shared/errors';
import { LineReader } from '@postern/shared/framing';
import { parseJson, stringifyJson } from '@postern/shared/json';
import { formatBytes, MAX_MESSAGE_BYTES } from '@postern/shared/limits';
import { errorResponse, idAtEdges, type RpcMessage } from '@postern/shared/rpc';
import type { Router } from '../router/router.ts';
import type { Link, Session, View } from '../router/session.ts';
import { LineWriter } from '../system/line-writer.ts';

/** Above this, nothing more is read from a caller until it has read its answers. */
const PAUSE_BYTES = 1024 * 1024;
/** A caller with this much unread is dropped. */
const MAX_UNREAD_BYTES = 3 * MAX_MESSAGE_BYTES;
const PROBE_MS = 1000;

export type Entrance = Pick<Router, 'open' | 'receive' | 'identify'>;

export interface LineOptions {
  door: string;
  isLocal: boolean;
  view?: View;
}

/** Serves newline-delimited JSON-RPC on a pair of streams. */
export class LineConnection implements Link {
  readonly door: string;
  readonly isLocal: boolean;
  readonly session: Session;
  private readonly router: Entrance;
  private readonly input: Readable;
  private readonly output: Writable;
  private readonly writer: LineWriter;
  private unanswered = 0;
  private hasEnded = false;
  private draining: Promise<void> | undefined;

  constructor(router: Entrance, input: Readable, output: Writable, { door, isLocal, view }: LineOptions) {
    this.door = door;
    this.isLocal = isLocal;
    this.router = router;
    this.input = input;
    this.output = output;
    this.writer = new LineWriter(output);
    this.session = router.open(this, view);
    const reader = new LineReader({
      line: (line) => void this.read(line),
      overflow: (start) => this.refuseLarge(start),
    });
    input.on('data', (chunk: Buffer) => {
      reader.push(chunk);
      const draining = this.drained();
      if (!draining) return;
      input.pause();
      void draining.then(() => input.resume());
    });
    input.on('end', () => {
      reader.end();
      this.inputEnded();
    });
    for (const stream of new Set([input, output])) stream.on('error', () => output.destroy());
    output.on('close', () => this.session.close());
  }

  send(message: RpcMessage): void {
    if (this.writer.backlog > MAX_UNREAD_BYTES) this.output.destroy();
    else this.writer.write(stringifyJson(message));
  }

  drained(): Promise<void> | undefined {
    if (this.output.writableLength < PAUSE_BYTES || this.output.destroyed) return undefined;
    this.draining ??= new Promise((resolve) => {
      const done = (): void => {
        this.output.off('drain', done).off('close', done);
        this.draining = undefined;
        resolve();
      };
      this.output.on('drain', done).on('close', done);
    });
    return this.draining;
  }

  /** Resolves once all that was sent is with the OS. */
  flushed(): Promise<void> {
    this.writer.flush();
    return new Promise((resolve) => (this.output.writable ? this.output.write('', () => resolve()) : resolve()));
  }

  private async read(line: string): Promise<void> {
    let message: unknown;
    try {
      message = parseJson(line);
    } catch (thrown) {
      const error = asPosternError(thrown);
      const id = error.code === 'too_large' ? idAtEdges(line.slice(0, 256), line.slice(-256)) : undefined;
      return line.trim() === '' ? undefined : this.send(errorResponse(id ?? null, error));
    }
    this.unanswered++;
    const answer = await this.router.receive(this.session, message);
    if (answer) this.send(answer.response);
    if (--this.unanswered === 0 && this.hasEnded) this.finish();
  }

  private refuseLarge(start: string): void {
    const error = new PosternError(
      'too_large',
      `a message may have ${formatBytes(MAX_MESSAGE_BYTES)}`,
      'send less at a time',
    );
    this.send(errorResponse(idAtEdges(start, '') ?? null, error));
  }

  /** `nc` closes its side and still waits for answers. Only a write tells that from a caller that is gone. */
  private inputEnded(): void {
    this.hasEnded = true;
    if (this.unanswered === 0) return this.finish();
    const probe = (text: string): void => void (this.output.writable && this.output.write(text));
    probe('');
    const timer = setInterval(probe, PROBE_MS, this.isLocal ? '' : ' ').unref();
    this.session.onClose(() => clearInterval(timer));
  }

  private finish(): void {
    this.writer.flush();
    this.output.end();
    this.input.resume();
  }
}
