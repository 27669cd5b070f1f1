import { realpathSync } from 'node:fs';
import { homePaths } from '@postern/shared/paths';
import { findProgram } from '@postern/shared/programs';
import { packageFile } from '../client/launch.ts';

/** The words that run one of the bins from an editor or a service, whose PATH may have neither it nor Node. */
export function ownCommand(bin: 'postern' | 'posternd'): string[] {
  // A package manager's link to Node outlives an upgrade, and the file behind it does not. A shell's own link dies with it.
  const linked = findProgram('node');
  const isLasting =
    linked && !/fnm_multishells|[/\\](tmp|run)[/\\]/.test(linked) && realpathSync(linked) === process.execPath;
  return [isLasting ? linked : process.execPath, packageFile(`${bin}.cjs`)];
}

/** The variables that lead another process to this home, where it is not in the usual place. */
export function homeVariables(): Record<string, string> {
  const { POSTERN_HOME, XDG_CONFIG_HOME, XDG_STATE_HOME } = process.env;
  if (POSTERN_HOME) return { POSTERN_HOME: homePaths().configDir };
  return { ...(XDG_CONFIG_HOME && { XDG_CONFIG_HOME }), ...(XDG_STATE_HOME && { XDG_STATE_HOME }) };
}
