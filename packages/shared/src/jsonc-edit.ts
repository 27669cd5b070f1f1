import { createScanner, findNodeAtLocation, type Node, parseTree } from 'jsonc-parser';

// Edits JSON with comments. jsonc-parser's own `modify` drops the comments beside a removed member and reformats
// its neighbours, so only its parser is used.

type Path = (string | number)[];

function nodeAt(text: string, path: Path): Node | undefined {
  const root = parseTree(text, [], { allowTrailingComma: true });
  return root && findNodeAtLocation(root, path);
}

function endOf(node: Node): number {
  return node.offset + node.length;
}

function lineStart(text: string, offset: number): number {
  return Math.max(text.lastIndexOf('\n', offset - 1), text.lastIndexOf('\r', offset - 1)) + 1;
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(lineStart(text, offset), offset))?.[0] ?? '';
}

/** Where the comma after a member stands, if it has one. */
function commaAfter(text: string, member: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(endOf(member));
  scanner.scan();
  return text[scanner.getTokenOffset()] === ',' ? scanner.getTokenOffset() : undefined;
}

/** Sets the value at a path, making the objects on the way. The index -1 appends to a list. */
export function withValue(text: string, path: Path, value: unknown): string {
  const newline = /\r\n|\r/.exec(text)?.[0] ?? '\n';
  const step = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
  const written = (indent: string): string => JSON.stringify(value, undefined, step).replaceAll('\n', newline + indent);
  const [parentPath, key] = [path.slice(0, -1), path.at(-1)];
  const existing = key === -1 ? undefined : nodeAt(text, path);
  if (existing)
    return text.slice(0, existing.offset) + written(indentAt(text, existing.offset)) + text.slice(endOf(existing));
  if (key === undefined) return `${text}${written('')}${newline}`;

  const parent = nodeAt(text, parentPath);
  const isItem = typeof key === 'number';
  if (parent?.type !== (isItem ? 'array' : 'object'))
    return withValue(text, parentPath, isItem ? [value] : { [key]: value });
  const outer = indentAt(text, parent.offset);
  const last = parent.children?.at(-1);
  const hasTrailingComma = last !== undefined && commaAfter(text, last) !== undefined;
  const member = `${isItem ? '' : `${JSON.stringify(key)}: `}${written(outer + step)}${hasTrailingComma ? ',' : ''}`;
  const inside = text.slice(0, endOf(parent) - 1).trimEnd();
  const before = last && !hasTrailingComma ? `${inside.slice(0, endOf(last))},${inside.slice(endOf(last))}` : inside;
  return before + newline + outer + step + member + newline + outer + text.slice(endOf(parent) - 1);
}

/** Removes the member at a path. Comments outside it stay. */
export function withoutMember(text: string, path: Path): string {
  const node = nodeAt(text, path);
  const member = node?.parent?.type === 'property' ? node.parent : node;
  const siblings = member?.parent?.children;
  if (!member || !siblings) return text;
  const previous = siblings[siblings.indexOf(member) - 1];
  const ownComma = commaAfter(text, member);
  const comma = ownComma ?? (previous && commaAfter(text, previous));
  const rest = comma === undefined ? text : text.slice(0, comma) + text.slice(comma + 1);
  const start = member.offset - (comma !== undefined && ownComma === undefined ? 1 : 0);
  const [before, after] = [rest.slice(0, start), rest.slice(start + member.length)];
  const blankEnd = /^[ \t]*(\r\n|\r|\n)/.exec(after)?.[0];
  const hasOwnLines = blankEnd !== undefined && before.slice(lineStart(rest, start)).trim() === '';
  return hasOwnLines
    ? before.slice(0, lineStart(rest, start)) + after.slice(blankEnd.length)
    : before + after.replace(/^ /, '');
}
