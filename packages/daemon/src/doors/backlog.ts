import type { Writable } from 'node:stream';
import { MAX_MESSAGE_BYTES } from '@postern/shared/limits';

/** Above this, nothing more is made for a reader, or read from it, until it has caught up. */
const PAUSE_BYTES = 1024 * 1024;
/** A reader that is this far behind, and takes nothing for `STALL_MS`, is dropped. A local one may be a pager. */
const LAG_BYTES = { network: 4 * PAUSE_BYTES, local: 32 * PAUSE_BYTES };
const STALL_MS = 15_000;
/** One that is this far behind is dropped at once. */
const MAX_UNREAD_BYTES = 3 * MAX_MESSAGE_BYTES;

/** A socket or an HTTP response. Their timeout starts over whenever the OS takes some of what is queued. */
export type Reader = Writable & { setTimeout?(ms: number): unknown };

/** What one reader has yet to take. */
export class Backlog {
  private readonly reader: Reader;
  private readonly lagBytes: number;
  private draining: Promise<void> | undefined;
  private isWatched = false;

  constructor(reader: Reader, isLocal = false) {
    this.reader = reader;
    this.lagBytes = isLocal ? LAG_BYTES.local : LAG_BYTES.network;
  }

  /** A promise where the reader has fallen behind, which resolves once it has caught up or is gone. */
  drained(): Promise<void> | undefined {
    const { reader } = this;
    if (reader.writableLength < PAUSE_BYTES || reader.destroyed) return undefined;
    this.draining ??= new Promise((resolve) => {
      const done = (): void => {
        reader.off('drain', done).off('close', done);
        this.draining = undefined;
        resolve();
      };
      reader.on('drain', done).on('close', done);
    });
    return this.draining;
  }

  /** Call it after a write. */
  check(): void {
    const { reader } = this;
    if (reader.writableLength > MAX_UNREAD_BYTES) return void reader.destroy();
    if (reader.writableLength < this.lagBytes || this.isWatched) return;
    this.isWatched = true;
    reader.setTimeout?.(STALL_MS);
    reader.once('timeout', () => {
      this.isWatched = false;
      reader.setTimeout?.(0);
      if (reader.writableLength >= this.lagBytes) reader.destroy();
    });
  }
}
