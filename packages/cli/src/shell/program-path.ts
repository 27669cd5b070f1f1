import { delimiter, resolve } from 'node:path';
import { literally } from '@postern/shared/setting-texts';

/** The caller's PATH, absolute and without repeats, for a server's entry. */
export function recordablePath(): string {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return literally([...new Set(folders.map((folder) => resolve(folder)))].join(delimiter));
}
