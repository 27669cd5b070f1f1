import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from './paths.ts';

/** A Node of version 22 or later, which the conformance suite needs. */
export function modernNode() {
  if (Number.parseInt(process.versions.node, 10) >= 22) return process.execPath;
  return execFileSync(process.execPath, [join(root, 'tools/node-version.mjs'), '24'], { encoding: 'utf8' }).trim();
}
