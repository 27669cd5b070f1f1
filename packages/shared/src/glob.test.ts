import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileGlob, escapeGlob, MAX_PATTERN_LENGTH } from './glob.ts';

test.each([
  ['*', 'a/b', true],
  ['*', '.hidden', true],
  ['*', 'line\nbreak', true],
  ['!x', '!x', true],
  ['!x', 'y', false],
  ['#x', '#x', true],
  ['a//b', 'a/b', false],
  ['?', '😀', true],
  ['{a,b{c,d}}', 'bd', true],
  ['{a}', '{a}', true],
  ['v{1..3}', 'v2', true],
  ['\\*', 'a', false],
  ['[[:digit:]]', '7', true],
])('%j on %j is %j', (pattern, text, expected) => {
  expect(compileGlob(pattern)(text)).toBe(expected);
});

test("it agrees with bash's own patterns", () => {
  const pattern = fc.array(fc.constantFrom(...'ab/.*?!#', '[ab]', '[!a]', '[a-c]', '[]a]', '\\*', '\\a'), {
    maxLength: 5,
  });
  const text = fc.array(fc.constantFrom(...'ab/.*!]'), { maxLength: 4 });
  const cases = fc.sample(fc.tuple(pattern, text), 5000).map((pair) => pair.map((parts) => parts.join('')));
  const script =
    'while IFS= read -r pattern && IFS= read -r text; do case $text in $pattern) echo true;; *) echo false;; esac; done';
  const verdicts = execFileSync('bash', ['--norc', '-c', script], {
    input: `${cases.flat().join('\n')}\n`,
    encoding: 'utf8',
    env: { PATH: process.env.PATH },
  }).split('\n');
  expect(cases.filter(([glob, name], index) => String(compileGlob(glob)(name)) !== verdicts[index])).toEqual([]);
  expect(verdicts.filter((verdict) => verdict === 'true').length).toBeGreaterThan(200);
});

test('escaped text matches itself and nothing longer', () => {
  fc.assert(
    fc.property(
      fc.string(),
      (text) => compileGlob(escapeGlob(text))(text) && !compileGlob(escapeGlob(text))(`${text}x`),
    ),
  );
});

test('patterns that would blow up are refused, or simply fail to match', () => {
  for (const pattern of ['{a,b}'.repeat(40), '{1..999999999}', 'a'.repeat(MAX_PATTERN_LENGTH + 1)]) {
    expect(() => compileGlob(pattern)).toThrow(expect.objectContaining({ code: 'usage' }));
  }
  expect(compileGlob(`${'*a'.repeat(500)}*b*`)('a'.repeat(60_000))).toBe(false);
});
