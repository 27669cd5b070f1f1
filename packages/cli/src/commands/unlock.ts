import type { Command } from '../shell/command.ts';

export const command: Command = {
  async run(context) {
    context.print(await context.request('postern/unlock'), 'Unlocked. Owner commands need no passphrase.');
  },
};
