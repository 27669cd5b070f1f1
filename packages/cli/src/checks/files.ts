import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Finding, orAllWell, problem, warning } from '@postern/shared/findings';
import { homePaths } from '@postern/shared/paths';
import { shellQuote } from '@postern/shared/text';
import { ownService } from '../service/own-service.ts';

const OTHERS_ANY = 0o077;
const OTHERS_WRITE = 0o022;

/** Who else can read this home's secrets, or change what it runs. */
export function checkPermissions(tokenFiles: string[]): Finding[] {
  if (process.platform === 'win32') return [];
  const { configDir, configFile, stateDir, logDir, socket } = homePaths();
  const findings = [
    ...[configDir, configFile].flatMap((path) => checkMode(path, OTHERS_WRITE)),
    ...[stateDir, join(stateDir, 'secrets.json'), logDir, socket, ...tokenFiles].flatMap((path) =>
      checkMode(path, OTHERS_ANY),
    ),
  ];
  return orAllWell(findings, 'permissions', 'state, logs, tokens and the socket are private');
}

function checkMode(path: string, forbidden: number): Finding[] {
  if (!existsSync(path)) return [];
  const { mode, uid } = statSync(path);
  // A config from a package manager's store belongs to root.
  if (uid !== process.getuid?.() && (uid !== 0 || forbidden === OTHERS_ANY)) {
    return [problem('permissions', `${path} belongs to another user`, `sudo chown "$USER" ${shellQuote(path)}`)];
  }
  if ((mode & forbidden) === 0) return [];
  const [access, change] = forbidden === OTHERS_ANY ? ['open to', 'go-rwx'] : ['writable by', 'go-w'];
  // Many systems give each user a group of their own.
  const report = mode & forbidden & 0o007 || forbidden === OTHERS_ANY ? problem : warning;
  return [report('permissions', `${path} is ${access} other users`, `chmod ${change} ${shellQuote(path)}`)];
}

/** A service keeps the paths of Node and Postern from the day it was installed. */
export function checkService(): Finding[] {
  if (process.platform !== 'linux' && process.platform !== 'darwin') return [];
  const { file, program } = ownService();
  if (!existsSync(file)) return [];
  const content = readFileSync(file, 'utf8');
  const isCurrent = program.every((word) => content.includes(word));
  const findings = isCurrent
    ? []
    : [warning('service', `${file} runs another Node or another Postern than this one`, 'posternd install')];
  return orAllWell(findings, 'service', `${file} is installed`);
}
