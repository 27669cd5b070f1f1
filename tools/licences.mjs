import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './setup.mjs';

/** The licence of each package that a bundled file came from. */
export function thirdPartyNotices(bundledFiles, copiedPackageDirs) {
  const bundledDirs = bundledFiles
    .map((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file.replace(/^\(disabled\):/, ''))?.[0])
    .filter(Boolean)
    .map((dir) => join(root, dir));
  const notices = [...new Set([...bundledDirs, ...copiedPackageDirs])].map((dir) => {
    const { name, version, license } = JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8'));
    const texts = readdirSync(dir, { withFileTypes: true })
      .filter((entry) => entry.isFile() && /^(licen[cs]e|copying|notice)/i.test(entry.name))
      .map((entry) => readFileSync(join(dir, entry.name), 'utf8').trim());
    return [`${name} ${version} (${license})`, ...texts].join('\n\n');
  });
  return `Postern's bundles include these packages.\n\n${notices.sort().join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}
