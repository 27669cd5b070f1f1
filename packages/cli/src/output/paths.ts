import { sep } from 'node:path';
import { userHome } from '@postern/shared/paths';

/** A path for people to read, with `~` for their home. */
export function shortPath(path: string): string {
  return path.startsWith(userHome() + sep) ? `~${path.slice(userHome().length)}` : path;
}
