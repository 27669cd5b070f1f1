import { PosternError } from './errors.ts';

const UNITS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
const MAX_DURATION_MS = 100 * 365 * UNITS.d;

export const DURATION = /^(\d+(\.\d+)? ?(ms|s|m|h|d|w) ?)+$/;

/** Milliseconds for `500ms`, `30s` or `1h30m`. `what` names the flag or setting in the error. */
export function parseDuration(text: string, what = 'the duration'): number {
  let total = 0;
  if (DURATION.test(text)) {
    for (const [, amount, unit] of text.matchAll(/([\d.]+) ?(ms|[smhdw])/g)) {
      total += Number(amount) * UNITS[unit as keyof typeof UNITS];
    }
  }
  if (total >= 1 && total <= MAX_DURATION_MS) return Math.round(total);
  throw new PosternError(
    'usage',
    `${what} must be a duration with a unit, from 1ms to 100 years, not "${text}"`,
    'write it like 500ms, 30s, 10m or 7d',
  );
}

export function formatDuration(ms: number): string {
  const unit = (['d', 'h', 'm', 's'] as const).find((name) => ms >= UNITS[name]) ?? 'ms';
  return `${Number((ms / UNITS[unit]).toFixed(unit === 'ms' ? 0 : 1))}${unit}`;
}
