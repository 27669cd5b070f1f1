import type { PosternError } from '@postern/shared/errors';
import { isObject, stringifyJson } from '@postern/shared/json';
import { inert, visible } from '@postern/shared/text';
import { isTerminal, printRaw } from './stdout.ts';

// Stands in for the escape character of Postern's own styles, so that they survive `inert`. No server can guess it.
const STYLE_MARK = `\ue000${Math.random().toString(36).slice(2)}`;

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

/** Verbatim into a pipe, and inert on a terminal. */
export function printText(text: string): Promise<void> | undefined {
  return printRaw(isTerminal() ? forTerminal(text) : text);
}

/** One JSON document, indented on a terminal. */
export function printJson(value: unknown): Promise<void> | undefined {
  return printText(`${stringifyJson(value, isTerminal() ? 2 : undefined)}\n`);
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
