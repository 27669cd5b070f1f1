import { load } from './load.ts';

// `call` runs in loops, so it is a small program of its own.
load(
  process.argv[2] === 'call' && !process.argv.includes('--help') && !process.argv.includes('-h') ? 'call' : 'postern',
);
