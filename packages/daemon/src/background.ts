// The daemon as clients start it: detached, with descriptor 3 for the one line that says how the start went.
import { closeSync, writeSync } from 'node:fs';
import { runDaemon } from './main.ts';

const REPORT_DESCRIPTOR = 3;

await runDaemon((report) => {
  try {
    writeSync(REPORT_DESCRIPTOR, `${JSON.stringify(report)}\n`);
    closeSync(REPORT_DESCRIPTOR);
  } catch {
    // The client that started it has gone.
  }
}, false);
process.exit();
