import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { messageOf, PosternError } from '@postern/shared/errors';
import { expandTilde } from '@postern/shared/paths';
import { decodeText } from '@postern/shared/text';
import { prepareFolder } from '../output/save.ts';
import type { Context } from '../shell/context.ts';

/** Prints generated text, or writes it to a file. Only a file that bears the mark, or is empty, is replaced. */
export function deliver(context: Context, text: string, mark: string, wantedFile: string | undefined): void {
  if (wantedFile === undefined) return context.print({ text }, text);
  const file = resolve(expandTilde(wantedFile));
  prepareFolder(dirname(file));
  try {
    const before = existsSync(file) ? decodeText(readFileSync(file)) : '';
    if (before.trim() !== '' && !before.includes(mark)) throw new Error('it exists, and this command did not write it');
    writeFileSync(file, text);
  } catch (error) {
    throw new PosternError('usage', `cannot write ${file}: ${messageOf(error)}`, 'choose another place with --out');
  }
  context.print({ file }, `Wrote ${file}.`);
}
