const MAX_COMPARED_LENGTH = 128;

/** The candidates that `word` is most likely a slip for. */
export function nearest(word: string, candidates: Iterable<string>, count = 3): string[] {
  const typed = fold(word);
  const tolerance = Math.max(typed.length > 3 ? 2 : 1, Math.floor(typed.length / 3));
  const ranked: [string, number][] = [];
  for (const candidate of candidates) {
    const folded = fold(candidate);
    const isPart = Math.min(typed.length, folded.length) > 2 && (folded.includes(typed) || typed.includes(folded));
    const distance = Math.abs(folded.length - typed.length) > tolerance ? Infinity : editDistance(typed, folded);
    if (distance <= tolerance) ranked.push([candidate, distance]);
    else if (isPart) ranked.push([candidate, tolerance + 1]);
  }
  const best = ranked.reduce((least, [, distance]) => Math.min(least, distance), Infinity);
  return ranked
    .filter(([, distance]) => distance === best)
    .slice(0, count)
    .map(([candidate]) => candidate);
}

/** `did you mean a or b?`, or undefined where nothing is near. */
export function didYouMean(word: string, candidates: Iterable<string>, prefix = ''): string | undefined {
  const near = nearest(word, candidates);
  return near.length > 0 ? `did you mean ${near.map((name) => prefix + name).join(' or ')}?` : undefined;
}

function fold(word: string): string {
  return word.slice(0, MAX_COMPARED_LENGTH).toLowerCase().replace(/[_-]/g, '');
}

/** Insertions, deletions, substitutions and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(
        (previous[j] ?? 0) + 1,
        (row[j - 1] ?? 0) + 1,
        (previous[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? (older[j - 2] ?? 0) + 1 : Infinity,
      );
    }
    [older, previous] = [previous, row];
  }
  return previous[b.length] ?? 0;
}
