import type { Readable, Writable } from 'node:stream';
import { LineReader } from '@postern/shared/framing';
import { type JsonObject, objectOf, parseJson } from '@postern/shared/json';
import { MAX_MESSAGE_BYTES } from '@postern/shared/limits';

/** A line as it came, which is what gets passed on, and the messages that the bridge could read in it. */
export interface Line {
  text: string;
  messages: JsonObject[];
  isBatch: boolean;
}

/** The daemon refuses what is malformed or too large, and gives the reason. Of an endless line it gets the start. */
export function readLines(input: Readable, onLine: (line: Line) => void): LineReader {
  const reader = new LineReader(
    { line: (text) => onLine(lineOf(text)), overflow: (start) => onLine(lineOf(start)) },
    4 * MAX_MESSAGE_BYTES,
  );
  input.on('data', (chunk: Buffer) => reader.push(chunk));
  return reader;
}

/** Writes a line, and reads no more from `source` until it has gone. */
export function writeLine(output: Writable, text: string, source?: Readable): void {
  if (!output.writable || output.write(`${text}\n`) || !source || source.isPaused()) return;
  source.pause();
  const resume = (): void => {
    output.off('drain', resume).off('close', resume);
    source.resume();
  };
  output.on('drain', resume).on('close', resume);
}

function lineOf(text: string): Line {
  try {
    const value = parseJson(text);
    return { text, messages: [value].flat().map(objectOf), isBatch: Array.isArray(value) };
  } catch {
    return { text, messages: [], isBatch: false };
  }
}
