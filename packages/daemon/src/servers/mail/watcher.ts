import { parseDuration } from '@postern/shared/duration';
import { PosternError } from '@postern/shared/errors';
import type { MailMessage } from '@postern/shared/mail';
import type { ImapFlow, MailboxObject } from 'imapflow';
import type { MailSettings } from '../../config/settings/mail.ts';
import { Bell } from '../../system/bell.ts';
import type { ServerHost } from '../server.ts';
import type { Converter } from './convert/converter.ts';
import { withNotes } from './convert/message.ts';
import type { Cursor, Cursors } from './cursors.ts';
import { openMailbox } from './imap/account.ts';
import { causeOf } from './imap/failures.ts';
import { logIn } from './imap/login.ts';
import { type Download, download, headersOf, readMessage, stubsOf, uidsAbove } from './imap/messages.ts';

const DEFAULT_POLL = { idle: '2m', polling: '15s' };
/** Servers drop connections as a matter of course, so the first tries come quickly. */
const RETRY_DELAYS_MS = [100, 250, 500, 1000, 1000, 2000, 2000, 4000, 4000];
const SLOW_RETRY_MS = 60_000;
const STABLE_MS = 10_000;
/** A quiet connection is probed after this long, and given up after as long again. */
const SILENCE_MS = 150_000;
const FULL_ATTEMPTS = 3;
const MAX_EVENT_MARKDOWN = 1_000_000;

/** Follows one mailbox on a connection of its own, and journals each new message before it moves past it. */
export class Watcher {
  readonly mailbox: string;
  /** `idle`, `polling`, or what is wrong. */
  state = 'starting';
  private readonly settings: MailSettings;
  private readonly host: ServerHost;
  private readonly cursors: Cursors;
  private readonly converter: Converter;
  private readonly news = new Bell();
  /** The message whose download keeps failing. */
  private stuck = { uid: 0, attempts: 0, cause: '' };

  constructor(mailbox: string, settings: MailSettings, host: ServerHost, cursors: Cursors, converter: Converter) {
    this.mailbox = mailbox;
    this.settings = settings;
    this.host = host;
    this.cursors = cursors;
    this.converter = converter;
  }

  /** Resolves once no later message can be missed, or the first attempt has failed. It goes on until the host ends. */
  start(): Promise<void> {
    return new Promise((resolve) => void this.keepWatching(resolve).finally(resolve));
  }

  private async keepWatching(started: () => void): Promise<void> {
    const { lifetime, log } = this.host;
    for (let failures = 0; !lifetime.reason; failures++) {
      const connectedAt = performance.now();
      const lastUid = this.cursors.get(this.mailbox)?.lastUid;
      let client: ImapFlow | undefined;
      try {
        client = await logIn(this.settings, this.host, { autoIdleDelay: 1, socketTimeout: SILENCE_MS });
        await this.watch(client, started);
      } catch (error) {
        if (lifetime.reason) return;
        const state = `failing: ${this.host.secrets.masker.text(causeOf(error))}`;
        if (state !== this.state) log.warn(`watching ${this.mailbox} is ${state}`);
        this.state = state;
        const hasWorked =
          performance.now() - connectedAt > STABLE_MS || lastUid !== this.cursors.get(this.mailbox)?.lastUid;
        if (client && hasWorked) failures = 0;
        // With the whole server gone, the daemon takes over: it shows the state, and keeps trying.
        const isDown = error instanceof PosternError && error.code === 'unreachable';
        if (isDown && failures >= RETRY_DELAYS_MS.length) return this.host.lost(error);
      } finally {
        client?.close();
      }
      started();
      await new Bell().wait(lifetime, RETRY_DELAYS_MS[failures] ?? SLOW_RETRY_MS);
    }
  }

  /** Ends only by throwing. */
  private async watch(client: ImapFlow, started: () => void): Promise<void> {
    let hasNews = false;
    const wake = (): void => {
      hasNews = true;
      this.news.ring();
    };
    client.on('exists', wake).on('close', wake);
    const opened = await openMailbox(client, this.mailbox, 'read');
    let cursor = await this.cursorFor(client, opened);
    const mode = client.capabilities.has('IDLE') || client.enabled.has('IMAP4REV2') ? 'idle' : 'polling';
    this.state = mode;
    this.host.log.info(`watching ${this.mailbox} (${mode}) from UID ${cursor.lastUid + 1}`);
    started();
    for (;;) {
      hasNews = false;
      // One notice may stand for many messages.
      for (const uid of await uidsAbove(client, cursor.lastUid)) {
        await this.announce(client, uid, cursor);
        cursor = { ...cursor, lastUid: uid };
        this.cursors.set(this.mailbox, cursor);
      }
      if (!hasNews) await this.news.wait(this.host.lifetime, parseDuration(this.settings.poll ?? DEFAULT_POLL[mode]));
      if (!hasNews) await client.noop();
      if (!client.usable || !client.mailbox) throw new Error('the connection was closed');
      if (String(client.mailbox.uidValidity) !== cursor.uidValidity) throw new Error('its UIDVALIDITY changed');
    }
  }

  private async cursorFor(client: ImapFlow, opened: MailboxObject): Promise<Cursor> {
    const uidValidity = String(opened.uidValidity);
    const known = this.cursors.get(this.mailbox);
    if (known?.uidValidity === uidValidity) return known;
    const lastUid = opened.uidNext ? opened.uidNext - 1 : ((await uidsAbove(client, 0)).at(-1) ?? 0);
    if (known) {
      const message = `the UIDVALIDITY of ${this.mailbox} changed, so its UIDs are new and what is in it now counts as old`;
      this.host.log.warn(message);
      await this.host.emit('mail.reset', { mailbox: this.mailbox, uidValidity, previous: known.uidValidity, message });
    }
    this.cursors.set(this.mailbox, { uidValidity, lastUid });
    return { uidValidity, lastUid };
  }

  private async announce(client: ImapFlow, uid: number, { uidValidity }: Cursor): Promise<void> {
    const downloaded = await this.obtain(client, uid);
    if (!downloaded) return;
    const message = await readMessage(downloaded, this.mailbox, this.converter, this.host.lifetime);
    await this.host.emit('mail.new', { ...shortened(message), uidValidity });
  }

  /** A message that the server cannot deliver must not hold up those behind it: after some tries, less will do. */
  private async obtain(client: ImapFlow, uid: number): Promise<Download | undefined> {
    const { attempts, cause } = this.stuck.uid === uid ? this.stuck : { attempts: 0, cause: '' };
    try {
      if (attempts < FULL_ATTEMPTS) {
        const [stub] = await stubsOf(client, [uid]);
        return stub && (await download(client, stub));
      }
      const source = attempts === FULL_ATTEMPTS ? await headersOf(client, uid) : Buffer.alloc(0);
      return { uid, size: source.length, arrived: new Date().toISOString(), source, shortfall: `the server did not send it (${cause})` };
    } catch (error) {
      this.stuck = { uid, attempts: attempts + 1, cause: causeOf(error) };
      throw error;
    }
  }
}

function shortened(message: MailMessage): MailMessage {
  if (message.markdown.length <= MAX_EVENT_MARKDOWN) return message;
  const warning = `The text was cut after ${MAX_EVENT_MARKDOWN} characters; postern mail fetch has all of it.`;
  const start = message.markdown.slice(0, MAX_EVENT_MARKDOWN).replace(/[\ud800-\udbff]$/, '');
  const markdown = withNotes({ markdown: start, warnings: [warning] });
  return { ...message, markdown, warnings: [...(message.warnings ?? []), warning] };
}
