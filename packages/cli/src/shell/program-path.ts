import { delimiter, resolve } from 'node:path';

/** The caller's PATH, absolute and without repeats, for a server's entry. */
export function recordablePath(): string {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return literal([...new Set(folders.map((folder) => resolve(folder)))].join(delimiter));
}

/** Text that the config must not read as a variable. */
export function literal(text: string): string {
  return text.replaceAll('${', () => '$${');
}
