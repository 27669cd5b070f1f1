import type { Command } from '../shell/command.ts';

export const command: Command = {
  async run(context) {
    throw context.misuse('this build does not have that command');
  },
};
