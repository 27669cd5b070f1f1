const FILLERS = new Set(
  'a an and any are as at be by can do does for from how i in into is it its me my of on or our please some that the their this to use want was what when which will with you your'.split(
    ' ',
  ),
);
/** Scripts that put no spaces between words. */
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}ー]+/gu;

/** The terms of a name, a description or a query: `listOpenIssues` and "listing an open issue" have the same. */
export function termsOf(text: string): string[] {
  const words = text
    .replace(UNSPACED, (run) => ` ${pairsIn([...run]).join(' ')} `)
    .replace(/(?<=\p{Ll}|\d)(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/gu, ' ')
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toLowerCase()
    .match(/[\p{L}\p{N}\p{M}]+/gu);
  return (words ?? []).filter((word) => !FILLERS.has(word)).map(stem);
}

function pairsIn(chars: string[]): string[] {
  return chars.length === 1 ? chars : chars.slice(1).map((char, index) => chars[index] + char);
}

/** Takes off English endings, so that "create", "creates" and "creating" meet. It need not leave a word. */
function stem(word: string): string {
  return word
    .replace(/(?<=..)ie[sd]$/, 'y')
    .replace(/(?<=..[^su])s$/, '')
    .replace(/(?<=[aeiouy].*[^e])(ing|ed)$/, '')
    .replace(/(?<=...)e$/, '')
    .replace(/(?<=..)([bgmnpt])\1$/, '$1');
}
