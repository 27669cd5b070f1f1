/** The shortest text that can be looked for. */
export const MIN_NEEDLE_LENGTH = 8;
const GRAM = 4;
/** Any eight characters in a row hold a whole gram that starts at a multiple of this. */
const STRIDE = MIN_NEEDLE_LENGTH - GRAM + 1;

function gramAt(text: string, at: number): number {
  return (
    ((text.charCodeAt(at) << 21) ^
      (text.charCodeAt(at + 1) << 14) ^
      (text.charCodeAt(at + 2) << 7) ^
      text.charCodeAt(at + 3)) &
    0x3fffffff
  );
}

/** A set of texts to look for, at a cost that depends on the haystack and not on how many there are. */
export class Needles {
  private readonly needles = new Set<string>();
  private index: Map<number, [needle: string, offset: number][]> | undefined;

  get size(): number {
    return this.needles.size;
  }

  add(needles: string[]): void {
    for (const needle of needles) if (needle.length >= MIN_NEEDLE_LENGTH) this.needles.add(needle);
    this.index = undefined;
  }

  delete(needles: string[]): void {
    for (const needle of needles) this.needles.delete(needle);
    this.index = undefined;
  }

  has(text: string): boolean {
    return this.needles.has(text);
  }

  /** Longest first, so that a needle inside another does not leave the rest of the longer one standing. */
  replaceIn(text: string, replacement: string): string {
    if (text.length < MIN_NEEDLE_LENGTH || this.needles.size === 0) return text;
    this.index ??= this.indexed();
    let found: Set<string> | undefined;
    for (let at = 0; at + GRAM <= text.length; at += STRIDE) {
      const candidates = this.index.get(gramAt(text, at));
      if (!candidates) continue;
      for (const [needle, offset] of candidates) {
        if (at >= offset && !found?.has(needle) && text.startsWith(needle, at - offset))
          found = (found ?? new Set<string>()).add(needle);
      }
    }
    if (!found) return text;
    return [...found]
      .sort((a, b) => b.length - a.length)
      .reduce((rest, needle) => rest.replaceAll(needle, replacement), text);
  }

  /** By the grams of each needle's end, since tokens of one kind share their start. */
  private indexed(): Map<number, [string, number][]> {
    const index = new Map<number, [string, number][]>();
    for (const needle of this.needles) {
      for (let offset = needle.length - MIN_NEEDLE_LENGTH; offset + GRAM <= needle.length; offset++) {
        const gram = gramAt(needle, offset);
        if (!index.get(gram)?.push([needle, offset])) index.set(gram, [[needle, offset]]);
      }
    }
    return index;
  }
}
