import { basename } from 'node:path';
import { PosternError } from '@postern/shared/errors';
import { formatBytes } from '@postern/shared/limits';
import { MAX_FILES_BYTES } from '@postern/shared/mail';
import { decodeText } from '@postern/shared/text';
import type { Context } from '../../shell/context.ts';
import { readInput } from '../../shell/input.ts';
import { MAIL_FLAGS, printCall, type Subcommand } from './call.ts';

/** Up to the first comma or semicolon that follows an address, so that `Doe, Jo <jo@example.com>` stays one. */
const RECIPIENT = /(?:"[^"]*"|[^@"])*@[^,;]*|[^,;]+/g;

export const draft: Subcommand = {
  summary: 'Save a draft; nothing is sent',
  flags: {
    to: { value: 'ADDRESS', repeats: true, help: 'A recipient, or several with commas' },
    cc: { value: 'ADDRESS', repeats: true, help: 'A copied recipient' },
    bcc: { value: 'ADDRESS', repeats: true, help: 'A recipient whom the others do not see' },
    subject: { value: 'TEXT', help: 'The subject' },
    body: { value: 'TEXT', help: 'The text, in markdown' },
    'body-file': { value: 'FILE', help: 'A file with the text; - is stdin' },
    attach: { value: 'FILE', repeats: true, help: 'A file to attach' },
    reply: { value: 'UID', help: 'Answer this message, which gives the recipient and the subject' },
    all: { help: 'With --reply, copy its other recipients' },
    ...MAIL_FLAGS,
    mailbox: { value: 'FOLDER', help: 'The folder of the message to answer (default INBOX)' },
  },
  async run(context) {
    const { flags } = context;
    if (flags.has('body') === flags.has('body-file'))
      throw context.misuse('give the text with one of --body and --body-file');
    const [to, cc, bcc] = ['to', 'cc', 'bcc'].map((name) =>
      flags.has(name) ? flags.all(name).flatMap(recipientsIn) : undefined,
    );
    const body = flags.text('body') ?? decodeText(await readInput(flags.text('body-file') ?? '-'));
    const reply = { reply: flags.count('reply'), all: flags.has('all') || undefined };
    await printCall(context, 'draft', {
      to,
      cc,
      bcc,
      subject: flags.text('subject'),
      body,
      attach: await filesOf(context),
      ...reply,
    });
  },
};

function recipientsIn(list: string): string[] {
  return (list.match(RECIPIENT) ?? []).map((recipient) => recipient.replace(/^[\s,;]+/, '').trim()).filter(Boolean);
}

async function filesOf(context: Context): Promise<{ filename: string; content: string }[] | undefined> {
  const files = [];
  let size = 0;
  for (const path of context.flags.all('attach')) {
    const bytes = await readInput(path, MAX_FILES_BYTES);
    size += bytes.length;
    if (size > MAX_FILES_BYTES) {
      throw new PosternError(
        'too_large',
        `the attachments are larger than ${formatBytes(MAX_FILES_BYTES)}`,
        'attach less',
      );
    }
    files.push({ filename: basename(path), content: bytes.toString('base64') });
  }
  return files.length > 0 ? files : undefined;
}
