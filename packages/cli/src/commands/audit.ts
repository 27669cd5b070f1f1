import { DURATION, parseDuration } from '@postern/shared/duration';
import { printJsonLine } from '../output/terminal.ts';
import type { Command } from '../shell/command.ts';
import type { Context } from '../shell/context.ts';

export const command: Command = {
  flags: {
    follow: { short: 'f', help: 'Go on printing records as they come' },
    key: { value: 'NAME', help: "Only this key's records" },
    since: { value: 'D|TIME', help: 'Only the last D, such as 1h, or from an ISO time on' },
  },
  details: 'Prints one JSON record a line, oldest first.',
  async run(context) {
    const params = { key: context.flags.text('key'), since: sinceOf(context), follow: context.flags.has('follow') };
    await context.request('postern/audit', params, { onItem: printJsonLine });
  },
};

function sinceOf(context: Context): string | undefined {
  const text = context.flags.text('since');
  if (text === undefined || text === '0') return undefined;
  const time = DURATION.test(text)
    ? Date.now() - parseDuration(text, '--since')
    : /^\d{4}-\d\d-\d\d/.test(text)
      ? Date.parse(text)
      : Number.NaN;
  if (Number.isNaN(time))
    throw context.misuse(`--since takes a duration such as 1h, or a time such as 2026-01-31T09:00Z, not "${text}"`);
  return new Date(time).toISOString();
}
