import type { Writable } from 'node:stream';

const BATCH_CHARS = 64 * 1024;

/** Writes lines to a stream, those of one turn of the event loop in one system call. */
export class LineWriter {
  private readonly stream: Writable;
  private batch = '';

  constructor(stream: Writable) {
    this.stream = stream;
  }

  /** What the other side has yet to read. */
  get backlog(): number {
    return this.stream.writableLength + this.batch.length;
  }

  write(line: string): void {
    if (this.batch === '') setImmediate(this.flush);
    this.batch += `${line}\n`;
    if (this.batch.length > BATCH_CHARS) this.flush();
  }

  readonly flush = (): void => {
    if (this.batch !== '' && this.stream.writable) this.stream.write(this.batch);
    this.batch = '';
  };
}
