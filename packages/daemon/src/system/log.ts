import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inert } from '@postern/shared/text';
import { RotatingFile } from './rotating-file.ts';

const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_LINE_LENGTH = 8192;

export interface Logger {
  info(message: string): void;
  warn(message: string): void;
}

type Follower = (server: string | undefined, line: string) => void;

/** The daemon's log and one for each server. Every line is masked and inert before it goes anywhere. */
export class Logs {
  readonly daemon: Logger = this.of(undefined);
  private readonly folder: string | undefined;
  private readonly mask: (text: string) => string;
  private readonly files = new Map<string | undefined, RotatingFile>();
  private readonly unwritten = new Map<string | undefined, string>();
  private readonly followers = new Set<Follower>();

  /** With no folder, lines go only to followers. */
  constructor(folder: string | undefined, mask: (text: string) => string) {
    this.folder = folder;
    this.mask = mask;
  }

  of(server: string | undefined): Logger {
    return {
      info: (message) => this.write(server, 'info', message),
      warn: (message) => this.write(server, 'warn', message),
    };
  }

  write(server: string | undefined, label: string, message: string): void {
    const text = inert(this.mask(message).slice(0, MAX_LINE_LENGTH)).replace(/\r?\n/g, '\n    ');
    const line = `${new Date().toISOString()} ${label} ${text}`;
    for (const follower of this.followers) follower(server, line);
    if (this.folder === undefined) return;
    if (this.unwritten.size === 0) setImmediate(() => this.flush());
    this.unwritten.set(server, `${this.unwritten.get(server) ?? ''}${line}\n`);
  }

  flush(): void {
    for (const [server, lines] of this.unwritten) {
      try {
        this.file(server).append(lines);
      } catch {
        // There is nowhere left to report this; the audit log tells the owner of a full disk.
      }
    }
    this.unwritten.clear();
  }

  /** The last lines, masked again in case a secret was stored since. */
  tail(server: string | undefined, count: number): string[] {
    this.flush();
    const files = this.file(server).files();
    const lines = files.flatMap((file) => readFileSync(file, 'utf8').split('\n').filter(Boolean));
    return lines.slice(-count).map(this.mask);
  }

  follow(follower: Follower): () => void {
    this.followers.add(follower);
    return () => this.followers.delete(follower);
  }

  private file(server: string | undefined): RotatingFile {
    const path = join(this.folder ?? '', server === undefined ? 'daemon.log' : `servers/${server}.log`);
    const file = this.files.get(server) ?? new RotatingFile(path, MAX_FILE_BYTES, 1);
    this.files.set(server, file);
    return file;
  }
}
