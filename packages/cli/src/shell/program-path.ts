import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

/** Where the caller's PATH, or its folder, has this program. */
export function findProgram(
  command: string,
  path: string = process.env.PATH ?? '',
  cwd: string = process.cwd(),
): string | undefined {
  const endings = process.platform === 'win32' ? ['', ...(process.env.PATHEXT ?? '.EXE;.CMD').split(';')] : [''];
  const places = /[/\\]/.test(command)
    ? [resolve(cwd, command)]
    : path.split(delimiter).map((folder) => join(resolve(cwd, folder), command));
  return places.flatMap((place) => endings.map((ending) => place + ending)).find(isProgram);
}

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** The caller's PATH, absolute and without repeats, for a server's entry. */
export function recordablePath(): string {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return literal([...new Set(folders.map((folder) => resolve(folder)))].join(delimiter));
}

/** Text that the config must not read as a variable. */
export function literal(text: string): string {
  return text.replaceAll('${', () => '$${');
}
