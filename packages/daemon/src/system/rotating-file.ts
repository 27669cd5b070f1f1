import { closeSync, existsSync, fstatSync, mkdirSync, openSync, readSync, renameSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { LineReader } from '@postern/shared/framing';

const READ_BYTES = 64 * 1024;

/** A file of lines that moves to `FILE.1`, `FILE.2`… when it reaches its size. */
export class RotatingFile {
  readonly path: string;
  maxBytes: number;
  /** How many older files are kept. */
  keep: number;
  private descriptor: number | undefined;
  private size = 0;

  constructor(path: string, maxBytes: number, keep: number) {
    this.path = path;
    this.maxBytes = maxBytes;
    this.keep = keep;
  }

  /** Appends whole lines, or throws. */
  append(lines: string): void {
    try {
      const bytes = Buffer.from(lines);
      let descriptor = this.descriptor ?? this.open();
      if (this.size > 0 && this.size + bytes.length > this.maxBytes) descriptor = this.rotate();
      for (let written = 0; written < bytes.length; ) written += writeSync(descriptor, bytes, written);
      this.size += bytes.length;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The files that exist, oldest first. */
  files(): string[] {
    const older = Array.from({ length: this.keep }, (_, index) => `${this.path}.${this.keep - index}`);
    return [...older, this.path].filter((file) => existsSync(file));
  }

  /** The lines kept at this moment, oldest first. The files are opened now, so a rotation does not disturb the reader. */
  snapshot(): AsyncGenerator<string> {
    const opened = this.files().map((file) => openSync(file, 'r'));
    return readLines(opened.map((descriptor) => ({ descriptor, size: fstatSync(descriptor).size })));
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private open(): number {
    mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    const descriptor = openSync(this.path, 'a+', 0o600);
    this.descriptor = descriptor;
    this.size = fstatSync(descriptor).size;
    // A crash or a full disk can leave half a line, which must not spoil the next one.
    const last = Buffer.alloc(1);
    if (this.size > 0 && readSync(descriptor, last, 0, 1, this.size - 1) === 1 && last[0] !== 0x0a) {
      this.size += writeSync(descriptor, '\n');
    }
    return descriptor;
  }

  private rotate(): number {
    this.close();
    for (let index = this.keep; index > 0; index--) {
      const newer = index === 1 ? this.path : `${this.path}.${index - 1}`;
      if (existsSync(newer)) renameSync(newer, `${this.path}.${index}`);
    }
    return this.open();
  }
}

async function* readLines(files: { descriptor: number; size: number }[]): AsyncGenerator<string> {
  const lines: string[] = [];
  const reader = new LineReader({ line: (line) => lines.push(line), overflow() {} });
  try {
    for (const { descriptor, size } of files) {
      for (let position = 0; position < size; position += READ_BYTES) {
        const chunk = Buffer.allocUnsafe(Math.min(READ_BYTES, size - position));
        reader.push(chunk.subarray(0, readSync(descriptor, chunk, 0, chunk.length, position)));
        if (position + READ_BYTES >= size) reader.end();
        yield* lines.splice(0);
        await setImmediate();
      }
    }
  } finally {
    for (const { descriptor } of files) closeSync(descriptor);
  }
}
