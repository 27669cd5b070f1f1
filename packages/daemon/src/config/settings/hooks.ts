import * as z from 'zod/mini';
import { glob, needed, setting, text } from './fields.ts';

export const hookSettings = z.strictObject({
  on: needed(glob, 'The type of event.'),
  server: setting(glob, 'Only events from this server.'),
  match: setting(z.record(z.string(), glob), 'Globs that fields of the event must match.'),
  command: needed(z.union([text, z.array(z.string())], 'must be a list of words'), 'The program and its arguments.'),
  key: setting(text, 'The key whose scope each run gets.'),
});

export type HookSettings = z.output<typeof hookSettings>;
