import { createScanner, findNodeAtLocation, type Node, parseTree } from 'jsonc-parser';

// Edits JSON with comments. jsonc-parser's own `modify` drops the comments beside a removed member and reformats
// its neighbours, so only its parser is used.

type Key = string | number;
type Path = Key[];
type Member = [Key, unknown];

/** Sets the value at a path; undefined removes it. Comments outside the value stay. */
export type Edit = [path: Path, value: unknown];

/** A value that is already JSON, comments and all. */
export class Verbatim {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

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

/** Makes the edits in order. Neighbours that add to one object, or remove from one, cost one pass together. */
export function withEdits(text: string, edits: Edit[]): string {
  const runs: { kind: string; edits: Edit[] }[] = [];
  for (const edit of edits) {
    const kind = JSON.stringify([edit[0].slice(0, -1), edit[0].length, edit[1] === undefined]);
    if (runs.at(-1)?.kind !== kind) runs.push({ kind, edits: [] });
    runs.at(-1)?.edits.push(edit);
  }
  return runs.reduce((edited, { edits: run }) => {
    const [path = [], value] = run[0] ?? [];
    if (path.length === 0) return run.reduce((whole, edit) => withValue(whole, ...edit), edited);
    const members = run.map(([own, item]): Member => [own.at(-1) ?? '', item]);
    return (value === undefined ? withoutMembers : withMembers)(edited, path.slice(0, -1), members);
  }, text);
}

/** Sets the value at a path, making the objects on the way. The index -1 appends to a list. */
function withValue(text: string, path: Path, value: unknown): string {
  const [existing, key] = [path.at(-1) === -1 ? undefined : nodeAt(text, path), path.at(-1)];
  if (!existing && key !== undefined) return withMembers(text, path.slice(0, -1), [[key, value]]);
  const { newline, write } = styleOf(text);
  if (!existing) return text + write(value, '') + newline;
  return text.slice(0, existing.offset) + write(value, indentAt(text, existing.offset)) + text.slice(endOf(existing));
}

function styleOf(text: string): { newline: string; step: string; write(value: unknown, indent: string): string } {
  const newline = /\r\n|\r/.exec(text)?.[0] ?? '\n';
  const step = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
  const write = (value: unknown, indent: string): string =>
    value instanceof Verbatim ? value.text : JSON.stringify(value, undefined, step).replaceAll('\n', newline + indent);
  return { newline, step, write };
}

/** The name or the index of each member of an object or a list. */
function keysOf({ type, children = [] }: Node): Key[] {
  return children.map((child, index) => (type === 'array' ? index : child.children?.[0]?.value));
}

function withMembers(text: string, path: Path, members: Member[]): string {
  const parent = nodeAt(text, path);
  const isList = typeof members[0]?.[0] === 'number';
  if (parent?.type !== (isList ? 'array' : 'object'))
    return withMembers(withValue(text, path, isList ? [] : {}), path, members);
  const present = new Set(keysOf(parent));
  const added = members.filter(([key]) => key === -1 || (!present.has(key) && present.add(key)));
  const replaced = members.filter((member) => !added.includes(member));
  return replaced.reduce(
    (edited, [key, value]) => withValue(edited, [...path, key], value),
    appended(text, parent, added),
  );
}

function appended(text: string, parent: Node, members: Member[]): string {
  if (members.length === 0) return text;
  const { newline, step, write } = styleOf(text);
  const outer = indentAt(text, parent.offset);
  const last = parent.children?.at(-1);
  const hasTrailingComma = last !== undefined && commaAfter(text, last) !== undefined;
  const lines = members.map(([key, value]) => {
    const name = parent.type === 'array' ? '' : `${JSON.stringify(key)}: `;
    return newline + outer + step + name + write(value, outer + step);
  });
  const inside = text.slice(0, endOf(parent) - 1).trimEnd();
  const before = last && !hasTrailingComma ? `${inside.slice(0, endOf(last))},${inside.slice(endOf(last))}` : inside;
  return before + lines.join(',') + (hasTrailingComma ? ',' : '') + newline + outer + text.slice(endOf(parent) - 1);
}

/** From the last to the first, so that each cut leaves the offsets before it as they were. */
function withoutMembers(text: string, path: Path, members: Member[]): string {
  const parent = nodeAt(text, path);
  if (!parent?.children) return text;
  const [siblings, keys, unwanted] = [parent.children, keysOf(parent), new Set(members.map(([key]) => key))];
  return siblings.reduceRight(
    (edited, member, index) => (unwanted.has(keys[index] ?? '') ? cut(edited, member, siblings[index - 1]) : edited),
    text,
  );
}

function cut(text: string, member: Node, previous: Node | undefined): string {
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
