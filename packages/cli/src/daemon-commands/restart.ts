import type { Command } from '../shell/command.ts';
import { start, statusOf } from './start.ts';
import { stop } from './stop.ts';

export const command: Command = {
  details: 'The new daemon gets the environment of this shell.',
  async run(context) {
    // A broken config would leave no daemon at all, so it fails here, while the old one still runs.
    if (await statusOf(context)) await context.request('postern/config.check').catch(unlessOlderDaemon);
    await stop(context);
    await start(context);
  },
};

function unlessOlderDaemon(error: { code?: string }): void {
  if (error.code !== 'not_found') throw error;
}
