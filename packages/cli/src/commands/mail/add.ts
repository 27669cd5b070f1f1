import { resolve } from 'node:path';
import { expandTilde } from '@postern/shared/paths';
import { readSecret } from '../../shell/prompt.ts';
import type { Subcommand } from './call.ts';

const TLS_MODES = ['implicit', 'starttls', 'none'];

interface Added {
  name: string;
  watch: string[];
  secret?: string;
  store?: string;
}

export const add: Subcommand = {
  summary: 'Add an IMAP account',
  owner: true,
  usage: 'NAME --host HOST --user USER',
  words: [1, 1],
  flags: {
    host: { value: 'HOST', help: 'The IMAP server' },
    port: { value: 'N', help: 'Default: 993, or 143 without implicit TLS' },
    user: { value: 'USER', help: 'The login name' },
    tls: { value: 'MODE', help: 'implicit, starttls or none (default: starttls on port 143, else implicit)' },
    ca: { value: 'FILE', help: 'The PEM certificate of a private authority to trust' },
    from: { value: 'ADDRESS', help: 'The sender of drafts (default: the login name)' },
    watch: { value: 'FOLDER', repeats: true, help: 'A folder whose new mail becomes events (default INBOX)' },
    'no-watch': { help: 'Watch no folder' },
    oauth: { help: 'Ask for an OAuth access token in place of a password' },
    'oauth-command': { value: 'COMMAND', help: 'A shell command that prints an access token for each login' },
    replace: { help: 'Change an account that exists; what is not given stays' },
  },
  details: 'It asks for the password, or reads it from stdin. Nothing is saved unless the login works.',
  async run(context) {
    const { flags } = context;
    const [tls, ca, accessTokenCommand] = ['tls', 'ca', 'oauth-command'].map((name) => flags.text(name));
    if (tls !== undefined && !TLS_MODES.includes(tls)) throw context.misuse(`--tls is one of ${TLS_MODES.join(', ')}`);
    if (flags.has('watch') && flags.has('no-watch')) throw context.misuse('give --watch or --no-watch, not both');
    if (flags.has('oauth') && accessTokenCommand) throw context.misuse('give --oauth or --oauth-command, not both');
    const host = flags.text('host')?.trim();
    if (/\/|^[^:]+:\d+$/.test(host ?? '')) throw context.misuse('--host takes a name alone; the port goes in --port');
    const entry = {
      host,
      port: flags.count('port', 1, 65_535),
      tls,
      ca: ca && resolve(expandTilde(ca)),
      user: flags.text('user'),
      from: flags.text('from'),
      accessTokenCommand,
      watch: flags.has('watch') || flags.has('no-watch') ? flags.all('watch') : undefined,
    };
    const chosen = accessTokenCommand ? 'accessTokenCommand' : flags.has('oauth') ? 'accessToken' : undefined;
    const params = { name: context.words[0], entry, credential: chosen, replace: flags.has('replace') };
    const { credential, user } = await context.request('postern/mail.check', params);
    const question = `${credential === 'password' ? 'Password' : 'Access token'} for ${user}: `;
    const secret = credential === 'accessTokenCommand' ? undefined : await readSecret(question);
    const added = await context.request<Added>('postern/mail.add', { ...params, secret });
    const sentences = [
      `Logged in, and saved ${added.name}.`,
      added.secret && `Its secret "${added.secret}" is in the ${added.store}.`,
      added.watch.length > 0 && `Watching ${added.watch.join(', ')}.`,
    ];
    context.print(added, `${sentences.filter(Boolean).join(' ')}\nTry: postern mail list --server ${added.name}`);
  },
};
