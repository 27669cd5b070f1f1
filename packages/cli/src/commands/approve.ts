import type { Command } from '../shell/command.ts';
import { decide } from '../shell/decision.ts';

export const command: Command = {
  usage: 'ID…',
  words: [1, Infinity],
  details: 'An approval covers that one call with those arguments, once. See them first: postern pending',
  run: (context) => decide(context, 'postern/approve', 'Approved'),
};
