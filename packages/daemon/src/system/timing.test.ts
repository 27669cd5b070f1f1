import { expect, test } from 'vitest';
import { Backoff } from './timing.ts';

test('backoff doubles from 1 s to 60 s, stays there for ever, and starts over after a success', () => {
  const backoff = new Backoff();
  const delays = Array.from({ length: 5000 }, () => backoff.next() / 1000);
  expect(delays.slice(0, 7)).toEqual([1, 2, 4, 8, 16, 32, 60]);
  expect(new Set(delays.slice(6))).toEqual(new Set([60]));
  backoff.reset();
  expect(backoff.next()).toBe(1000);
});
