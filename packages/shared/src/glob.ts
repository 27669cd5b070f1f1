import { PosternError } from './errors.ts';

export const MAX_PATTERN_LENGTH = 1024;
export const MAX_ALTERNATIVES = 256;

export type Matcher = (text: string) => boolean;

/** One character of a pattern: a literal, or a test. */
type Step = string | ((char: string) => boolean);

/**
 * A shell glob over plain text: `*` matches anything, slashes and dots too. `?`, `[a-z]`, `{a,b}` and `\` work as in
 * a shell. Matching never backtracks, so neither a pattern nor a name can make it slow.
 */
export function compileGlob(pattern: string): Matcher {
  const matchers = expandBraces(pattern).map(compileWithoutBraces);
  return (text) => matchers.some((matches) => matches(text));
}

/** The pattern that matches exactly this text. */
export function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]{},]/g, '\\$&');
}

export function expandBraces(pattern: string): string[] {
  if (pattern.length > MAX_PATTERN_LENGTH) {
    throw new PosternError('usage', `a pattern may have ${MAX_PATTERN_LENGTH} characters, not ${pattern.length}`);
  }
  const done: string[] = [];
  const todo = [pattern];
  for (let next = todo.pop(); next !== undefined; next = todo.pop()) {
    const expanded = expandFirstBraces(next);
    if (expanded) todo.push(...expanded.reverse());
    else done.push(next);
    if (done.length + todo.length > MAX_ALTERNATIVES) {
      const message = `the braces in "${pattern}" give more than ${MAX_ALTERNATIVES} alternatives`;
      throw new PosternError('usage', message, 'use * or several patterns');
    }
  }
  return done;
}

function expandFirstBraces(pattern: string): string[] | undefined {
  const open: number[][] = [];
  for (let at = 0; at < pattern.length; at++) {
    const char = pattern[at];
    if (char === '\\') at++;
    else if (char === '{') open.push([at]);
    else if (char === ',') open.at(-1)?.push(at);
    else if (char === '}' && open.length > 0) {
      const cuts = [...(open.pop() ?? []), at];
      const parts = cuts.slice(1).map((end, index) => pattern.slice((cuts[index] ?? 0) + 1, end));
      const options = parts.length > 1 ? parts : sequence(parts[0] ?? '');
      if (options) return options.map((option) => pattern.slice(0, cuts[0]) + option + pattern.slice(at + 1));
    }
  }
  return undefined;
}

/** `{1..3}` and `{a..c}`. */
function sequence(body: string): string[] | undefined {
  const [, first, last] = /^(\d{1,15})\.\.(\d{1,15})$/.exec(body) ?? /^([a-z])\.\.([a-z])$/.exec(body) ?? [];
  if (first === undefined || last === undefined) return undefined;
  const radix = /\d/.test(first) ? 10 : 36;
  const [from, to] = [Number.parseInt(first, radix), Number.parseInt(last, radix)];
  const width = /^0\d/.test(first) || /^0\d/.test(last) ? Math.max(first.length, last.length) : 0;
  const length = Math.min(Math.abs(to - from), MAX_ALTERNATIVES) + 1;
  return Array.from({ length }, (_, index) => (Math.min(from, to) + index).toString(radix).padStart(width, '0'));
}

export function compileWithoutBraces(pattern: string): Matcher {
  const [head = [], ...middle] = runsBetweenStars([...pattern]);
  const tail = middle.pop();
  return (text) => {
    const chars = /[\ud800-\udfff]/.test(text) ? [...text] : text;
    if (!tail) return chars.length === head.length && matchesAt(head, chars, 0);
    const end = chars.length - tail.length;
    if (end < head.length || !matchesAt(head, chars, 0) || !matchesAt(tail, chars, end)) return false;
    let at = head.length;
    for (const run of middle) {
      while (at + run.length <= end && !matchesAt(run, chars, at)) at++;
      at += run.length;
    }
    return at <= end;
  };
}

function matchesAt(run: Step[], chars: ArrayLike<string>, start: number): boolean {
  return run.every((step, index) => {
    const char = chars[start + index] ?? '';
    return typeof step === 'string' ? step === char : step(char);
  });
}

function runsBetweenStars(chars: string[]): Step[][] {
  let run: Step[] = [];
  const runs = [run];
  for (let at = 0; at < chars.length; at++) {
    const char = chars[at] ?? '';
    const bracket = char === '[' ? readBracket(chars, at) : undefined;
    if (bracket) {
      run.push(bracket.test);
      at = bracket.end;
    } else if (char === '*') {
      run = [];
      runs.push(run);
    } else if (char === '?') run.push(() => true);
    else run.push(char === '\\' ? (chars[++at] ?? '\\') : char);
  }
  return runs;
}

const NAMED_CLASSES: Record<string, RegExp> = {
  alnum: /[\p{L}\p{Nd}]/u,
  alpha: /\p{L}/u,
  blank: /[ \t]/,
  digit: /\d/,
  lower: /\p{Ll}/u,
  punct: /[!-/:-@[-`{-~]/,
  space: /\s/,
  upper: /\p{Lu}/u,
  xdigit: /[\da-f]/i,
};

function readBracket(chars: string[], start: number): { test: (char: string) => boolean; end: number } | undefined {
  const isNegated = chars[start + 1] === '!' || chars[start + 1] === '^';
  const tests: ((char: string) => boolean)[] = [];
  let at = start + (isNegated ? 2 : 1);
  const take = (): number => (chars[at] === '\\' ? chars[++at] : chars[at])?.codePointAt(0) ?? -1;
  for (; at < chars.length; at++) {
    if (chars[at] === ']' && tests.length > 0) {
      return { test: (char) => tests.some((test) => test(char)) !== isNegated, end: at };
    }
    const name = chars[at] === '[' ? /^\[:([a-z]+):\]/.exec(chars.slice(at, at + 10).join(''))?.[1] : undefined;
    const named = name ? NAMED_CLASSES[name] : undefined;
    if (name && named) {
      tests.push((char) => named.test(char));
      at += name.length + 3;
      continue;
    }
    const low = take();
    const isRange = chars[at + 1] === '-' && at + 2 < chars.length && chars[at + 2] !== ']';
    if (isRange) at += 2;
    const high = isRange ? take() : low;
    tests.push((char) => low <= (char.codePointAt(0) ?? 0) && (char.codePointAt(0) ?? 0) <= high);
  }
  return undefined;
}
