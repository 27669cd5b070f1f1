// The daemon as clients start it: detached, with descriptor 3 for the one line that says how the start went.
import { closeSync, writeSync } from 'node:fs';
import type { StartReport } from '@postern/shared/api';
import { load } from './load.ts';

const REPORT_DESCRIPTOR = 3;
let isTheDaemon = false;

function report(outcome: StartReport): void {
  isTheDaemon = 'started' in outcome && outcome.started;
  try {
    writeSync(REPORT_DESCRIPTOR, `${JSON.stringify(outcome)}\n`);
    closeSync(REPORT_DESCRIPTOR);
  } catch {
    // The client that started it has gone.
  }
}

void load('daemon')
  .runDaemon(report, false)
  .then(() => process.exit(isTheDaemon ? 0 : 1));
