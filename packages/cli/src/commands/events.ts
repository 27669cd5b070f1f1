import { asPosternError, PosternError } from '@postern/shared/errors';
import type { JournalEvent } from '@postern/shared/events';
import { printJsonLine } from '../output/terminal.ts';
import type { Command } from '../shell/command.ts';

export const command: Command = {
  flags: {
    since: { value: 'ID', help: 'Only events after this one; 0 is everything kept' },
    follow: { short: 'f', help: 'Go on printing events as they come; without --since, only those' },
    type: { value: 'GLOB', help: 'Only events of this type, such as "mail.*"' },
    server: { value: 'GLOB', help: "Only this server's events" },
  },
  details: 'Prints one JSON event a line, oldest first: {id, type, server, time, …}.',
  async run(context) {
    const { flags } = context;
    const since = flags.count('since', 0);
    let lastId = since;
    const onItem = (event: unknown): Promise<void> | undefined => {
      lastId = (event as JournalEvent).id;
      return printJsonLine(event);
    };
    try {
      const params = { since, follow: flags.has('follow'), type: flags.text('type'), server: flags.text('server') };
      await context.request('postern/events', params, { onItem });
    } catch (thrown) {
      const { code, message } = asPosternError(thrown);
      if (code !== 'unreachable' || lastId === since) throw thrown;
      throw new PosternError(code, message, `go on from here with --since ${lastId}`);
    }
  },
};
