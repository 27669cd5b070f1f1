import { readFileSync, statSync, truncateSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { systemCode } from '@postern/shared/errors';
import type { JournalEvent } from '@postern/shared/events';
import { parseJson } from '@postern/shared/json';
import { parseVersioned } from '@postern/shared/state-file';

export const HEADER = '{"version":1}\n';
const FILE_NAME = /^(\d{16})(\.held)?\.jsonl$/;
const NEWLINE = 0x0a;

/** One file of the journal: a header line, then an event a line, each beginning with its id. */
export class Segment {
  readonly firstId: number;
  /** Past the journal's retention: it has only the events that a hook had yet to handle. */
  readonly isHeld: boolean;
  readonly path: string;
  /** Only this much is on the disk for sure, and readers see no more. */
  size = 0;
  modified: number = Date.now();

  constructor(folder: string, firstId: number, isHeld = false) {
    this.firstId = firstId;
    this.isHeld = isHeld;
    this.path = join(folder, `${String(firstId).padStart(16, '0')}${isHeld ? '.held' : ''}.jsonl`);
  }

  /** Undefined for a file that is not a segment. */
  static found(folder: string, name: string): Segment | undefined {
    const [, firstId, held] = FILE_NAME.exec(name) ?? [];
    if (!firstId) return undefined;
    const segment = new Segment(folder, Number(firstId), held !== undefined);
    ({ size: segment.size, mtimeMs: segment.modified } = statSync(segment.path));
    return segment;
  }

  /** Cuts off the half line that a crash may have left. Returns the last id that was given out. */
  recover(): number {
    const bytes = readFileSync(this.path);
    this.size = bytes.lastIndexOf(NEWLINE) + 1;
    this.checkVersion(bytes);
    if (this.size < bytes.length) truncateSync(this.path, this.size);
    for (const line of linesFromTheEnd(bytes, this.size)) if (idOf(line)) return idOf(line);
    return this.firstId - 1;
  }

  /** Its events with an id above `cursor`. Undefined where the file has just been removed. */
  async read(cursor: number): Promise<JournalEvent[] | undefined> {
    const { size } = this;
    if (size === 0) return [];
    let bytes: Buffer;
    try {
      bytes = await readFile(this.path);
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return undefined;
      throw error;
    }
    this.checkVersion(bytes);
    const events: JournalEvent[] = [];
    for (const line of linesFromTheEnd(bytes, Math.min(size, bytes.length))) {
      if (idOf(line) === 0) continue;
      if (idOf(line) <= cursor) break;
      try {
        events.push(parseJson(line.toString()) as JournalEvent);
      } catch {
        // One damaged line must not hide the events around it.
      }
    }
    return events.reverse();
  }

  private checkVersion(bytes: Buffer): void {
    const header = bytes.toString('utf8', 0, bytes.indexOf(NEWLINE));
    if (header.startsWith('{"version":')) parseVersioned(header, this.path);
  }
}

function* linesFromTheEnd(bytes: Buffer, size: number): Generator<Buffer> {
  for (let end = size - 1; end > 0; ) {
    const before = bytes.lastIndexOf(NEWLINE, end - 1);
    yield bytes.subarray(before + 1, end);
    end = before;
  }
}

/** Zero for a line that is no event. */
function idOf(line: Buffer): number {
  return Number(/^\{"id":(\d+),/.exec(line.toString('latin1', 0, 24))?.[1] ?? 0);
}
