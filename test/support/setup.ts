import fc from 'fast-check';
import { IS_LONG, SEED } from './seed.ts';

fc.configureGlobal({ seed: SEED, numRuns: IS_LONG ? 20_000 : 1000 });
