import { afterAll, onTestFinished } from 'vitest';
import { Home } from './home.ts';

/** A home for the running test. */
export function testHome(config, options) {
  const home = new Home(config, options);
  onTestFinished(() => home.remove());
  return home;
}

/** A home for all tests of a file or a `describe`. */
export function sharedHome(config, options) {
  const home = new Home(config, options);
  afterAll(() => home.remove());
  return home;
}
