import type { Command } from '../shell/command.ts';
import { decide } from '../shell/decision.ts';

export const command: Command = {
  usage: 'ID…',
  words: [1, Infinity],
  flags: { reason: { value: 'TEXT', help: 'What the caller is told' } },
  run: (context) => decide(context, 'postern/deny', 'Denied'),
};
