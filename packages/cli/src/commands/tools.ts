import type { Tool } from '@postern/shared/mcp';
import { toolLines } from '../output/tools.ts';
import type { Command } from '../shell/command.ts';

export const command: Command = {
  usage: '[SERVER]',
  words: [0, 1],
  async run(context) {
    const { tools } = await context.request<{ tools: Tool[] }>('postern/tools', { server: context.words[0] });
    context.print(tools, () => toolLines(tools));
  },
};
