import { delimiter, dirname, join } from 'node:path';
import { userHome } from '@postern/shared/paths';

const INHERITED = [
  ...['HOME', 'USER', 'LOGNAME', 'SHELL', 'TERM', 'TMPDIR', 'TZ', 'LANG', 'LC_ALL', 'LC_CTYPE'],
  // Without these, `npx` and `uvx` fail behind a company's TLS inspection.
  ...['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE', 'SSL_CERT_DIR'],
  ...['APPDATA', 'LOCALAPPDATA', 'COMSPEC', 'HOMEDRIVE', 'HOMEPATH', 'PATHEXT', 'PROGRAMFILES', 'SYSTEMDRIVE'],
  ...['SYSTEMROOT', 'TEMP', 'TMP', 'USERNAME', 'USERPROFILE', 'PROCESSOR_ARCHITECTURE'],
];

/** A desktop app or a service starts the daemon with a bare PATH, so the usual places are added at the end. */
function searchPath(): string {
  const inHome = ['.local/bin', '.cargo/bin', '.bun/bin', '.deno/bin', '.volta/bin', 'go/bin'];
  const usual =
    process.platform === 'win32'
      ? []
      : [
          ...inHome.map((folder) => join(userHome(), folder)),
          '/opt/homebrew/bin',
          '/usr/local/bin',
          '/usr/bin',
          '/bin',
        ];
  const folders = [...(process.env.PATH?.split(delimiter) ?? []), dirname(process.execPath), ...usual];
  return [...new Set(folders.filter(Boolean))].join(delimiter);
}

/** The little that a child inherits from the daemon, plus its own variables. */
export function childEnvironment(own: Record<string, string> = {}): NodeJS.ProcessEnv {
  const inherited = INHERITED.filter((name) => process.env[name] !== undefined).map((name) => [
    name,
    process.env[name],
  ]);
  return { ...Object.fromEntries(inherited), PATH: searchPath(), ...own };
}
