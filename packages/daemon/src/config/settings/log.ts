import * as z from 'zod/mini';
import { commonFields } from './common.ts';
import { count, setting } from './fields.ts';

export const logSettings = z.strictObject({
  type: z.literal('log'),
  maxEntries: setting(count, 'Entries kept for each logger. Default: 1000.'),
  level: setting(z.enum(['TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL']), 'The lowest level kept. Default: INFO.'),
  ...commonFields,
});

export type LogSettings = z.output<typeof logSettings>;
