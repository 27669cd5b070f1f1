import { createHash } from 'node:crypto';
import { accessSync, chmodSync, constants, existsSync, realpathSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { PosternError } from '@postern/shared/errors';
import { replaceFile } from '@postern/shared/state-file';
import { decodeText } from '@postern/shared/text';
import { ConfigText, readBytes, type TextEdit } from '../config-text.ts';
import type { ConnectionRecord, Step } from './record.ts';

const BYTE_ORDER_MARK = Buffer.from('\ufeff');

export function checkWritable(file: string): void {
  try {
    if (existsSync(file)) for (const path of [file, dirname(realpathSync(file))]) accessSync(path, constants.W_OK);
  } catch {
    throw new PosternError('invalid_config', `${file} is read-only`, 'make it and its folder writable, and try again');
  }
}

/** Edits the file as it is now, after a backup. Returns false where the edits change nothing. */
export function editWithBackup(
  record: ConnectionRecord,
  file: string,
  plan: (config: ConfigText) => TextEdit[],
): boolean {
  const before = readBytes(file);
  const config = new ConfigText(file, before ? decodeText(before) : '');
  const edits = plan(config);
  if (edits.length === 0) return false;
  const after = encoded(config.edited(edits), before);
  const backup = before ? join(record.folder, `backup-${record.steps.length + 1}-${basename(file)}`) : null;
  if (before && backup) replaceFile(backup, before);
  // The record comes first. Undoing a step that a crash cut short changes nothing.
  record.steps.push({ file, backup, digest: digestOf(after), touched: edits.map(([path]) => path) });
  record.save();
  write(file, after);
  return true;
}

/** Gives back the very bytes where no one has touched the file since, and otherwise only the entries. */
export function reverse({ file, backup, digest, touched }: Step): void {
  const now = readBytes(file);
  const original = backup === null ? undefined : readBytes(backup);
  if (backup !== null && !original) {
    throw new PosternError('not_found', `the backup of ${file} is gone`, `put it back as ${backup}`);
  }
  if (!now || digestOf(now) === digest) {
    if (!original) rmSync(file, { force: true });
    else if (existsSync(dirname(file))) write(file, original);
    return;
  }
  const [config, old] = [
    new ConfigText(file, decodeText(now)),
    new ConfigText(file, original ? decodeText(original) : ''),
  ];
  const edits = touched.flatMap((path): TextEdit[] => {
    const [was, is] = [old.at(path), config.at(path)];
    if (was === undefined) return [[path, undefined]];
    // Postern's name was added to a list, which may have changed since.
    if (Array.isArray(is))
      return [[path, is.filter((name) => !/^postern(-|$)/.test(name) || (was as unknown[]).includes(name))]];
    // An entry that someone has written anew is theirs.
    return is === undefined ? [[path, old]] : [];
  });
  write(file, encoded(config.edited(edits), now));
}

function encoded({ text }: ConfigText, like: Buffer | undefined): Buffer {
  const hasMark = like?.subarray(0, BYTE_ORDER_MARK.length).equals(BYTE_ORDER_MARK);
  return Buffer.from(hasMark ? `\ufeff${text}` : text);
}

/** Writes through a link, as dotfile managers make them, and keeps the file's mode. */
function write(file: string, bytes: Buffer): void {
  if (!existsSync(file)) return replaceFile(file, bytes);
  const [real, { mode }] = [realpathSync(file), statSync(file)];
  replaceFile(real, bytes);
  chmodSync(real, mode);
}

function digestOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}
