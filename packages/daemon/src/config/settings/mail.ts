import * as z from 'zod/mini';
import { commonFields } from './common.ts';
import { needed, port, setting, text } from './fields.ts';

export const mailSettings = z.strictObject({
  type: z.literal('mail'),
  host: needed(text, 'The IMAP server.'),
  port: setting(port, 'Default: 993, or 143 without implicit TLS.'),
  tls: setting(z.enum(['implicit', 'starttls', 'none']), 'How the connection is protected.'),
  user: needed(text, 'The login name.'),
  password: setting(text, 'Usually "${secret:NAME}".'),
  ...commonFields,
});

export type MailSettings = z.output<typeof mailSettings>;
