import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import * as esbuild from 'esbuild';
import { thirdPartyNotices } from './licences.mjs';
import { root } from './setup.mjs';

const dist = join(root, 'dist');
const common = {
  absWorkingDir: root,
  mainFields: ['module', 'main'],
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  metafile: true,
};
// Bundled CommonJS libraries expect `require`.
const REQUIRE = "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);";

/** What the bins load only when they must, as ES modules beside them. */
const LATE_ENTRIES = {
  'packages/cli/src/dispatch.ts': 'dispatch',
  'packages/cli/src/client/network.ts': 'network',
};

export async function build({ types = false, fixtures = false } = {}) {
  rmSync(dist, { recursive: true, force: true });
  const [modules, bins] = await Promise.all([buildModules(), buildBins(), fixtures && buildFixtures()]);
  for (const bin of ['postern.cjs', 'posternd.cjs']) chmodSync(join(dist, bin), 0o755);
  const keytar = join(root, 'packages/daemon/node_modules/@github/keytar');
  cpSync(join(keytar, 'prebuilds'), join(dist, 'keytar'), { recursive: true });
  const inputs = [modules, ...bins].flatMap((result) => Object.keys(result.metafile.inputs));
  writeFileSync(join(dist, 'THIRD-PARTY-NOTICES.txt'), thirdPartyNotices(inputs, [keytar]));
  await writeConfigSchema();
  if (types) writeTypes();
}

function buildModules() {
  // Each `*.worker.ts` runs in a thread or process of its own, so it is an entry of its own.
  const workers = readdirSync(join(root, 'packages/daemon/src'), { recursive: true })
    .filter((file) => file.endsWith('.worker.ts'))
    .map((file) => ({ in: `packages/daemon/src/${file}`, out: file.match(/([^/\\]+)\.ts$/)[1] }));
  return esbuild.build({
    ...common,
    format: 'esm',
    splitting: true,
    minifyWhitespace: true,
    minifySyntax: true,
    outdir: dist,
    chunkNames: '[name]-[hash]',
    banner: { js: REQUIRE },
    entryPoints: [
      { in: 'packages/cli/src/index.ts', out: 'index' },
      { in: 'packages/daemon/src/main.ts', out: 'daemon' },
      { in: 'packages/daemon/src/background.ts', out: 'background' },
      { in: 'packages/daemon/src/filter.ts', out: 'filter' },
      ...Object.entries(LATE_ENTRIES).map(([file, out]) => ({ in: file, out })),
      ...workers,
    ],
  });
}

/** The bins are CommonJS, which Node starts faster. */
async function buildBins() {
  const keepLateEntriesOut = {
    name: 'late-entries',
    setup(bundler) {
      bundler.onResolve({ filter: /\.ts$/ }, ({ path, resolveDir }) => {
        const out = LATE_ENTRIES[relative(root, join(resolveDir, path)).replaceAll('\\', '/')];
        return out ? { path: `./${out}.js`, external: true } : undefined;
      });
    },
  };
  const define = { 'import.meta.filename': '__filename' };
  const options = {
    ...common,
    format: 'cjs',
    minifyWhitespace: true,
    minifySyntax: true,
    define,
    plugins: [keepLateEntriesOut],
  };

  // A script that is run from a cache cannot import, so the bin hands it a function that can.
  const client = await esbuild.build({ ...options, write: false, entryPoints: ['packages/cli/src/main.ts'] });
  const body = client.outputFiles[0].text.replace(/\bimport\("/g, 'importLate("');
  const clientFile = `client-${hash('sha256', body).slice(0, 8)}.js`;
  mkdirSync(dist, { recursive: true });
  writeFileSync(join(dist, clientFile), `(function(require,__filename,importLate){${body}})`);

  const bins = await esbuild.build({
    ...options,
    outdir: dist,
    outExtension: { '.js': '.cjs' },
    banner: { js: '#!/usr/bin/env node' },
    define: { ...define, CLIENT_FILE: JSON.stringify(clientFile) },
    entryPoints: ['packages/cli/src/postern.ts', 'packages/cli/src/posternd.ts'],
  });
  return [client, bins];
}

function buildFixtures() {
  const files = readdirSync(join(root, 'test/fixtures')).filter((file) => file.endsWith('.ts'));
  return esbuild.build({
    ...common,
    format: 'esm',
    packages: 'external',
    alias: { '@postern/shared': './packages/shared/src' },
    outdir: 'test/.built',
    entryPoints: files.map((file) => `test/fixtures/${file}`),
  });
}

async function writeConfigSchema() {
  const { outputFiles } = await esbuild.build({
    ...common,
    format: 'esm',
    write: false,
    entryPoints: ['packages/daemon/src/config/json-schema.ts'],
  });
  const { configJsonSchema } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
  writeFileSync(join(dist, 'config.schema.json'), `${JSON.stringify(configJsonSchema(), null, 2)}\n`);
}

function writeTypes() {
  const out = join(dist, 'types');
  const tsc = join(root, 'tools/node_modules/typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--project', 'tools/tsconfig.types.json'], {
    cwd: root,
    stdio: ['ignore', 2, 2],
  });
  // The published package has no workspace, so its declarations refer to each other by path.
  for (const name of readdirSync(out, { recursive: true }).filter((file) => file.endsWith('.d.ts'))) {
    const file = join(out, name);
    const shared = relative(dirname(file), join(out, 'shared/src')).replaceAll('\\', '/');
    const text = readFileSync(file, 'utf8')
      .replace(/(['"])@postern\/shared\/([\w-]+)\1/g, `'${shared}/$2.js'`)
      .replace(/\.ts(['"])/g, '.js$1');
    writeFileSync(file, text);
  }
}
