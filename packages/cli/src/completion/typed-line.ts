/** A command line up to the cursor, with its quotes taken off. */
export interface TypedLine {
  /** The finished words, from the program's name on. */
  words: string[];
  current: string;
  /** The current word has a quote that is not closed yet. */
  isQuoted: boolean;
}

/** Splits as a shell does, but expands nothing. */
export function readTypedLine(line: string): TypedLine {
  const words: string[] = [];
  let current: string | undefined;
  let quote: string | undefined;
  for (let at = 0; at < line.length; at++) {
    let char = line.charAt(at);
    if (!quote && /\s/.test(char)) {
      if (current !== undefined) words.push(current);
      current = undefined;
      continue;
    }
    if (char === '\\' && quote !== "'") {
      char = line.charAt(++at);
      if (char === '\n') continue;
    } else if (quote ? char === quote : char === '"' || char === "'") {
      quote = quote ? undefined : char;
      char = '';
    }
    current = (current ?? '') + char;
  }
  const start = words.findIndex((word) => !/^\w+=/.test(word));
  return { words: start === -1 ? [] : words.slice(start), current: current ?? '', isQuoted: quote !== undefined };
}
