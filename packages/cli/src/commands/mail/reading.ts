import { isUtf8 } from 'node:buffer';
import { type JsonObject, objectOf } from '@postern/shared/json';
import type { MailAttachment, MailSummary } from '@postern/shared/mail';
import type { ContentBlock } from '@postern/shared/mcp';
import { prepareFolder, saveInto } from '../../output/save.ts';
import { isTerminal, printRaw } from '../../output/stdout.ts';
import { table } from '../../output/table.ts';
import { printText } from '../../output/terminal.ts';
import type { Flags } from '../../shell/command.ts';
import type { Context } from '../../shell/context.ts';
import { callMail, MAIL_FLAGS, type Subcommand, uidsOf } from './call.ts';

const PAGE_FLAGS: Flags = {
  limit: { value: 'N', help: 'How many (default 20)' },
  offset: { value: 'N', help: 'Pass over the newest N' },
};
const UNSEEN_FLAG: Flags = { unseen: { help: 'Only unread messages' } };
const CRITERIA: Flags = {
  from: { value: 'TEXT', help: "Part of the sender's name or address" },
  to: { value: 'TEXT', help: 'Part of a recipient' },
  cc: { value: 'TEXT', help: 'Part of a copied recipient' },
  subject: { value: 'TEXT', help: 'Part of the subject' },
  text: { value: 'TEXT', help: 'Text in the headers or the body' },
  since: { value: 'DAY', help: 'Dated on or after this day: 2025-01-31, or an age such as 7d' },
  before: { value: 'DAY', help: 'Dated before this day' },
  ...UNSEEN_FLAG,
  seen: { help: 'Only read messages' },
  flagged: { help: 'Only flagged messages' },
  unflagged: { help: 'Only messages that are not flagged' },
  answered: { help: 'Only answered messages' },
  unanswered: { help: 'Only messages that are not answered' },
  keyword: { value: 'WORD', help: 'Only messages with this flag of your own' },
};

export const reading: Record<string, Subcommand> = {
  list: {
    summary: 'List the newest messages',
    flags: { ...PAGE_FLAGS, ...UNSEEN_FLAG, ...MAIL_FLAGS },
    run: (context) => printList(context, 'list'),
  },
  search: {
    summary: 'Find messages',
    usage: '[TEXT]',
    words: [0, Infinity],
    flags: { ...CRITERIA, ...PAGE_FLAGS, ...MAIL_FLAGS },
    details: 'A message must match all that is given. TEXT is short for --text.',
    run(context) {
      if (context.words.length === 0) return printList(context, 'search');
      if (context.flags.has('text')) throw context.misuse('the text is given twice');
      return printList(context, 'search', { text: context.words.join(' ') });
    },
  },
  fetch: {
    summary: 'Read messages as markdown; they stay unread',
    usage: 'UID…',
    words: [1, Infinity],
    flags: { eml: { help: 'Print the source' }, headers: { help: 'Show all headers' }, ...MAIL_FLAGS },
    async run(context) {
      const eml = context.flags.has('eml') || undefined;
      const tags = ['format=markdown', `verbosity=${context.flags.has('headers') ? 'verbose' : 'standard'}`];
      const { value, text, content } = await callMail(context, 'fetch', { uid: uidsOf(context), eml }, tags);
      if (!eml) return context.print(value.messages ?? value, text);
      const sources = content.map(bytesOf);
      if (!context.isJson) return isTerminal() ? printText(sources.join('')) : printRaw(Buffer.concat(sources));
      const messages = ((value.messages ?? [value]) as JsonObject[]).map((message, index) => {
        const source = sources[index] ?? Buffer.alloc(0);
        return {
          ...message,
          ...(isUtf8(source) ? { eml: source.toString() } : { emlBase64: source.toString('base64') }),
        };
      });
      context.print(value.messages ? messages : messages[0], '');
    },
  },
  attachment: {
    summary: "Save a message's attachments, or read them as text",
    usage: 'UID',
    words: [1, 1],
    flags: {
      filename: { value: 'NAME', help: 'Only the attachments with this name' },
      out: { value: 'DIR', help: 'Save them in this folder (default: the current one)' },
      markdown: { help: 'Print PDF, DOCX, HTML and text files as text' },
      ...MAIL_FLAGS,
    },
    async run(context) {
      const { flags } = context;
      const [uid, ...more] = uidsOf(context);
      if (more.length > 0) throw context.misuse('give one UID');
      if (flags.has('markdown') && flags.has('out')) throw context.misuse('give --out or --markdown, not both');
      const markdown = flags.has('markdown') || undefined;
      const folder = flags.text('out') ?? '.';
      prepareFolder(folder);
      const args = { uid, filename: flags.text('filename'), markdown };
      const { value, text, content } = await callMail<{ attachments: MailAttachment[] }>(context, 'attachment', args, [
        'format=markdown',
      ]);
      if (markdown) return context.print(value.attachments, text);
      const saved = value.attachments.map((file, index) => ({
        ...file,
        path: saveInto(folder, file.filename, bytesOf(content[index])),
      }));
      context.print(saved, saved.map(({ path }) => path).join('\n'));
    },
  },
};

async function printList(context: Context, tool: string, more: JsonObject = {}): Promise<void> {
  const { flags } = context;
  const criteria = flags.list.flatMap(([name, text]) =>
    name in CRITERIA ? [[name, CRITERIA[name]?.value ? text : true]] : [],
  );
  const [limit, offset] = [flags.count('limit'), flags.count('offset', 0)];
  const args = { ...Object.fromEntries(criteria), limit, offset, ...more };
  const { messages, total } = (await callMail<{ messages: MailSummary[]; total: number }>(context, tool, args)).value;
  context.print(messages, () =>
    table(messages.map(rowOf), { heading: ['UID', 'DATE', 'FLAGS', 'FROM', 'SUBJECT'], fit: true }),
  );
  if (messages.length === 0 && !context.isJson) context.notice('no messages');
  // A search that is cut short without being asked to must not pass for all there is.
  else if (tool === 'search' && limit === undefined && total > messages.length + (offset ?? 0)) {
    context.notice(`showing ${messages.length} of ${total}; --limit gives more`);
  }
}

function rowOf({ uid, date, from, subject, flags }: MailSummary): string[] {
  const time = new Date(date);
  const local = new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toJSON() ?? date;
  const marks = flags
    .filter((flag) => flag !== '\\Seen')
    .map((flag) => flag.replace(/^\\.*/, (name) => name.slice(1).toLowerCase()));
  if (!flags.includes('\\Seen')) marks.unshift('unread');
  return [String(uid), local.slice(0, 16).replace('T', ' '), marks.join(','), from.join(', '), subject];
}

function bytesOf(block: ContentBlock | undefined): Buffer {
  const { text, blob } = objectOf(block?.resource);
  return typeof blob === 'string' ? Buffer.from(blob, 'base64') : Buffer.from(String(text ?? ''));
}
