// Prints the path of a Node of the given major version: this one, else conda-forge's, else the `node` package's.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const major = process.argv[2];
const prefix = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'postern-ci', `node-${major}`);
const sources = [
  [
    'bin/node',
    'micromamba',
    'create',
    '--yes',
    '--quiet',
    '--prefix',
    prefix,
    '--channel',
    'conda-forge',
    `nodejs=${major}`,
  ],
  [
    'node_modules/node/bin/node',
    'npm',
    'install',
    '--no-save',
    '--ignore-scripts=false',
    '--prefix',
    prefix,
    `node@${major}`,
  ],
];

function findOrInstall() {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const installed = () => sources.map(([file]) => join(prefix, file)).find(existsSync);
  for (const [, command, ...args] of sources) if (!installed()) spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (!installed()) throw new Error(`cannot install Node ${major} into ${prefix}`);
  return installed();
}

console.log(findOrInstall());
