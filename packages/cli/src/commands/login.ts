import { createInterface, type Interface } from 'node:readline';
import { asPosternError } from '@postern/shared/errors';
import { objectOf } from '@postern/shared/json';
import { plural } from '@postern/shared/text';
import { isInteractive, printAside } from '../output/terminal.ts';
import { openBrowser } from '../shell/browser.ts';
import type { Command } from '../shell/command.ts';
import type { Context } from '../shell/context.ts';

export const command: Command = {
  usage: 'SERVER',
  words: [1, 1],
  flags: {
    scope: { value: 'SCOPE', repeats: true, help: 'Ask for this too, besides what the server asks for' },
    'no-browser': { help: 'Only print the address' },
  },
  details: 'Where the browser is on another machine, paste the address at which it ends.',
  async run(context) {
    const [server] = context.words;
    let pastes: Interface | undefined;
    const onItem = (item: unknown): void => {
      const url = String(objectOf(item).url);
      const isOpening = !context.flags.has('no-browser') && openBrowser(url);
      context.notice(`${isOpening ? 'a browser opens' : 'open this address'} to log in to ${server}:`);
      printAside(
        `\n${url}\n\nIf the browser then ends at a page that does not load, paste that page's address here.\n`,
      );
      pastes = readPastes(context);
    };
    try {
      const scope = context.flags.all('scope').join(' ') || undefined;
      const result = await context.request<{ tools: number }>('postern/login', { server, scope }, { onItem });
      context.print(result, `Logged in to ${server}, which has ${plural(result.tools, 'tool')}.`);
    } finally {
      pastes?.close();
      if (pastes) process.stdin.destroy();
    }
  },
};

function readPastes(context: Context): Interface {
  // A terminal's own line editing stops at 1,024 characters on macOS, and some redirects are longer.
  const lines = createInterface({ input: process.stdin, output: process.stderr, terminal: isInteractive() });
  lines.on('SIGINT', () => {
    lines.close();
    process.kill(process.pid, 'SIGINT');
  });
  lines.on('line', (redirect) => {
    if (redirect.trim() === '') return;
    context.request('postern/login.paste', { redirect }).catch((thrown: unknown) => {
      const { message, hint } = asPosternError(thrown);
      context.notice(`${message}; ${hint}`);
    });
  });
  return lines;
}
