// Preloaded into a daemon: on SIGUSR2, it collects garbage and writes what is still held to HEAP_FILE.
require('node:v8').setFlagsFromString('--expose-gc');
const collect = require('node:vm').runInNewContext('gc');

process.on('SIGUSR2', () => {
  collect();
  const { heapUsed, external } = process.memoryUsage();
  require('node:fs').writeFileSync(process.env.HEAP_FILE, String(heapUsed + external));
});
