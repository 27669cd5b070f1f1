// The `postern` bin. Compiling the client costs more than running it, so V8's compiled form is kept beside it, as Python
// keeps a .pyc. Where that cannot be read or written, the client is simply compiled each time.
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';

/** From the build: the file that holds `main.ts` as one function. Its name changes with its content. */
declare const CLIENT_FILE: string;

const file = `${__dirname}/${CLIENT_FILE}`;
const cacheFile = `${file}.${process.version}-${process.arch}.cache`;

function readCache(): Buffer | undefined {
  try {
    return readFileSync(cacheFile);
  } catch {
    return undefined;
  }
}

/** After a call that went well, since only the functions that have run are in it. */
function writeCache(exitCode: number): void {
  if (exitCode !== 0) return;
  try {
    writeFileSync(`${cacheFile}.${process.pid}`, script.createCachedData());
    renameSync(`${cacheFile}.${process.pid}`, cacheFile);
  } catch {
    // The package belongs to another user.
  }
}

const cachedData = readCache();
const script = new Script(readFileSync(file, 'utf8'), { filename: file, cachedData });
if (!cachedData && process.argv[2] === 'call') process.on('exit', writeCache);
script.runInThisContext()(require, file, (module: string) => import(module));
