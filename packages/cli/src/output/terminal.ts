import { type PosternError, systemCode } from '@postern/shared/errors';
import { isObject, stringifyJson } from '@postern/shared/json';
import { inert, visible } from '@postern/shared/text';

// Stands in for the escape character of Postern's own styles, so that they survive `inert`. No server can guess it.
const STYLE_MARK = `\ue000${Math.random().toString(36).slice(2)}`;
let isWatched = false;
let draining: Promise<void> | undefined;

export function isInteractive(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

function styled(code: number, text: string, stream: NodeJS.WriteStream): string {
  const hasColour = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return hasColour ? `${STYLE_MARK}[${code}m${text}${STYLE_MARK}[0m` : text;
}

export function bold(text: string): string {
  return styled(1, text, process.stdout);
}

export function dim(text: string): string {
  return styled(2, text, process.stdout);
}

function forTerminal(text: string): string {
  return inert(text).replaceAll(STYLE_MARK, '\x1b');
}

/** Writes to stdout unchanged. Gives a promise where the reader is behind. */
export function printRaw(data: string | Uint8Array): Promise<void> | undefined {
  const { stdout } = process;
  if (!isWatched) {
    isWatched = true;
    stdout.on('error', (error) => {
      // `| head -1` has what it wanted.
      if (systemCode(error) === 'EPIPE') process.exit();
      process.stderr.write(`postern: cannot write the output: ${error.message}\n`);
      process.exit(5);
    });
  }
  if (stdout.write(data)) return undefined;
  draining ??= new Promise<void>((resolve) => stdout.once('drain', resolve)).then(() => {
    draining = undefined;
  });
  return draining;
}

/** Verbatim into a pipe, and inert on a terminal. */
export function printText(text: string): Promise<void> | undefined {
  return printRaw(process.stdout.isTTY ? forTerminal(text) : text);
}

/** One JSON document, indented on a terminal. */
export function printJson(value: unknown): Promise<void> | undefined {
  return printText(`${stringifyJson(value, process.stdout.isTTY ? 2 : undefined)}\n`);
}

/** One JSON document of a stream. */
export function printJsonLine(value: unknown): Promise<void> | undefined {
  return printText(`${stringifyJson(value)}\n`);
}

/** Stderr is always made inert, since it usually ends up on a terminal even when stdout does not. */
export function printAside(text: string): void {
  process.stderr
    .once('error', () => {})
    .setMaxListeners(0)
    .write(forTerminal(text));
}

export function printNotice(program: string, text: string): void {
  printAside(`${styled(2, `${program}:`, process.stderr)} ${text}\n`);
}

export function printError(program: string, error: PosternError, isJson: boolean): void {
  if (isJson) return void printJson({ error: error.toJSON() });
  const { question } = error.details;
  const asked = isObject(question)
    ? [question.message, question.url, question.requestedSchema && stringifyJson(question.requestedSchema)]
    : [];
  const lines = [...asked.filter(Boolean).map((line) => visible(String(line))), error.hint].filter(Boolean);
  printAside(`${styled(31, `${program}:`, process.stderr)} ${[error.message, ...lines].join('\n  ')}\n`);
}
