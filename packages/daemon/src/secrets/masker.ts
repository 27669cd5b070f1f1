import { isObject } from '@postern/shared/json';
import { TOKEN_IN_TEXT } from '@postern/shared/token';

/** Shorter values occur in ordinary text too often to be masked. */
export const MIN_MASKED_LENGTH = 8;
const MASK = '[secret]';

/** Replaces known secrets in text and in JSON values. A value stays known until the daemon stops. */
export class Masker {
  private everywhere: string[] = [];
  private inLogs: string[] = [];

  /** Masks a value in results, errors and logs, also in the spellings that a server is likely to echo. */
  conceal(secret: string): void {
    this.everywhere = merged(this.everywhere, spellingsOf(secret));
    this.concealInLogs(secret);
  }

  /** For credentials that are not stored secrets: results pass unchanged, errors and logs do not. */
  concealInLogs(secret: string): void {
    // Logs are masked a line at a time.
    this.inLogs = merged(this.inLogs, [...spellingsOf(secret), ...secret.split(/\r?\n/)]);
  }

  /** For a token that has expired: each known value slows every result. */
  forget(secret: string): void {
    const gone = new Set(spellingsOf(secret));
    this.everywhere = this.everywhere.filter((known) => !gone.has(known));
    this.inLogs = this.inLogs.filter((known) => !gone.has(known));
  }

  /** For logs and errors. Postern's own tokens are masked as well. */
  readonly text = (text: string): string => replaceAll(text, this.inLogs).replace(TOKEN_IN_TEXT, MASK);

  /** For an error with its data, where every string is masked as `text` would. */
  error<T>(value: T): T {
    return maskDeep(value, this.inLogs, this.text) as T;
  }

  /** For results. Returns the same value where nothing needs masking. */
  value<T>(value: T): T {
    return this.everywhere.length === 0
      ? value
      : (maskDeep(value, this.everywhere, (text) => replaceAll(text, this.everywhere)) as T);
  }
}

function spellingsOf(secret: string): string[] {
  if (secret.length < MIN_MASKED_LENGTH) return [];
  const json = JSON.stringify(secret).slice(1, -1);
  const asciiJson = json.replace(/[^\x00-\x7f]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const bytes = Buffer.from(secret);
  const inForm = new URLSearchParams({ s: secret }).toString().slice(2);
  const base64 = bytes.toString('base64').replace(/=+$/, '');
  return [secret, secret.trim(), json, asciiJson, encodeURIComponent(bytes.toString()), inForm, base64];
}

/** Longest first, so that a secret inside another does not leave the rest of the longer one readable. */
function merged(known: string[], added: string[]): string[] {
  const long = added.filter((spelling) => spelling.length >= MIN_MASKED_LENGTH);
  return [...new Set([...known, ...long])].sort((a, b) => b.length - a.length);
}

function replaceAll(text: string, secrets: string[]): string {
  let masked = text;
  if (text.length < MIN_MASKED_LENGTH) return masked;
  for (const secret of secrets) if (masked.includes(secret)) masked = masked.replaceAll(secret, MASK);
  return masked;
}

function maskDeep(value: unknown, secrets: string[], mask: (text: string) => string): unknown {
  if (typeof value === 'string') return mask(value);
  if (Array.isArray(value)) {
    const items = value.map((item) => maskDeep(item, secrets, mask));
    return items.some((item, index) => item !== value[index]) ? items : value;
  }
  if (!isObject(value)) return secrets.includes(String(value)) ? MASK : value;
  let isChanged = false;
  const entries = Object.entries(value).map(([key, item]) => {
    const entry = [mask(key), maskDeep(item, secrets, mask)];
    isChanged ||= entry[0] !== key || entry[1] !== item;
    return entry;
  });
  return isChanged ? Object.fromEntries(entries) : value;
}
