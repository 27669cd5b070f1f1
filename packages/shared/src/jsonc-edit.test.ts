import fc from 'fast-check';
import { type ParseError, parse } from 'jsonc-parser';
import { expect, test } from 'vitest';
import { Verbatim, withEdits } from './jsonc-edit.ts';

const name = fc.constantFrom('a', 'b', 'c', 'd e', '"');
const gap = fc.constantFrom('', ' ', '\n  ', '\r\n\t', ' /* note */ ', ' // note\n');
const value = fc.constantFrom(1, 'x, // y', [], { inner: [1] });

test('any edits give the right value, and keep every comment', () => {
  const members = fc.array(fc.tuple(gap, name, value, gap), { maxLength: 5 });
  const edits = fc.array(fc.tuple(name, fc.option(value, { nil: undefined })), { maxLength: 6 });
  fc.assert(
    fc.property(members, fc.boolean(), edits, (written, hasTrailingComma, changes) => {
      const unique = [...new Map(written.map((member) => [member[1], member])).values()];
      const body = unique.map(
        ([before, key, item, after]) => `${before}${JSON.stringify(key)}: ${JSON.stringify(item)}${after}`,
      );
      const text = `{"map": {${body.join(',')}${hasTrailingComma && body.length > 0 ? ',' : ''}}}`;
      const edited = withEdits(
        text,
        changes.map(([key, item]) => [['map', key], item]),
      );

      const errors: ParseError[] = [];
      const map = Object.fromEntries([...unique.map(([, key, item]) => [key, item]), ...changes]);
      expect([parse(edited, errors, { allowTrailingComma: true }), errors]).toEqual([{ map }, []]);
      expect(edited.match(/note/g)).toEqual(text.match(/note/g));
    }),
    { numRuns: 2000 },
  );
});

test('objects and lists are made on the way, a name given twice goes whole, and verbatim text stays', () => {
  const edited = withEdits('{"twice": 1, "twice": 2}', [
    [['twice'], undefined],
    [['deep', 'list', -1], 1],
    [['deep', 'list', -1], new Verbatim('{ /* mine */ }')],
  ]);
  expect(edited).toBe('{\n  "deep": {\n    "list": [\n      1,\n      { /* mine */ }\n    ]\n  }\n}');
});
