import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LineReader } from './framing.ts';

function read(bytes, cuts, maxBytes) {
  const seen = [];
  const reader = new LineReader({ line: (line) => seen.push(line), overflow: () => seen.push(null) }, maxBytes);
  const offsets = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  for (let at = 1; at < offsets.length; at++) reader.push(bytes.subarray(offsets[at - 1], offsets[at]));
  reader.end();
  return seen;
}

const line = fc.string({ unit: fc.constantFrom('a', 'é', '請', '😀', ' ', '\u2028'), minLength: 1, maxLength: 30 });
const cuts = fc.array(fc.nat());

test('lines come out whole wherever the stream is cut', () => {
  fc.assert(
    fc.property(fc.array(line), fc.constantFrom('\n', '\r\n', '\n\n'), cuts, (lines, ending, at) => {
      expect(read(Buffer.from(lines.join(ending)), at)).toEqual(lines);
    }),
  );
});

test('a line over the limit is reported once, and spoils no other', () => {
  fc.assert(
    fc.property(fc.array(line), cuts, fc.integer({ min: 1, max: 60 }), (lines, at, limit) => {
      expect(read(Buffer.from(lines.join('\n')), at, limit)).toEqual(
        lines.map((text) => (Buffer.byteLength(text) > limit ? null : text)),
      );
    }),
  );
});

test('any bytes give the same lines, however they are cut', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 300, size: 'max' }), cuts, (bytes, at) => {
      expect(read(Buffer.from(bytes), at, 50)).toEqual(read(Buffer.from(bytes), [], 50));
    }),
  );
});
