import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const PACKAGES = { mcporter: 'mcporter', mcpc: '@apify/mcpc', 'mcp-proxy': 'mcp-proxy', supergateway: 'supergateway' };
export type Peer = keyof typeof PACKAGES;

/** Outside the project, and apart for each Node, since npm takes the newest release that runs on it. */
const folder = join(
  process.env.XDG_CACHE_HOME || join(homedir(), '.cache'),
  'postern-bench',
  `node-${Number.parseInt(process.versions.node, 10)}`,
);

export function installPeers(): void {
  const names = Object.values(PACKAGES);
  if (names.every((name) => existsSync(join(folder, 'node_modules', name)))) return;
  execFileSync('npm', ['install', '--ignore-scripts', '--prefix', folder, ...names], { stdio: ['ignore', 2, 2] });
}

/** The script of a peer's command, and its name with its version. */
export function peer(name: Peer): { script: string; label: string } {
  const { version } = JSON.parse(readFileSync(join(folder, 'node_modules', PACKAGES[name], 'package.json'), 'utf8'));
  return { script: realpathSync(join(folder, 'node_modules/.bin', name)), label: `${name} ${version}` };
}
