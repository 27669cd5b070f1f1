import { isObject } from '@postern/shared/json';
import { parse, stringify } from 'smol-toml';

// Edits TOML a statement at a time, because no parser at hand keeps comments.

const TOKEN = /"""(?:\\[\s\S]|[^\\])*?"{3,5}|'''[\s\S]*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[[\]{}=\n]/g;

interface Statement {
  text: string;
  /** The full name of the table that it opens, or of the value that it sets. Undefined for comments and blank lines. */
  path: string[] | undefined;
}

/**
 * Removes the table at each path, however it is spelled, and puts those that have a new value at the end. Comments on
 * lines of their own stay.
 */
export function withTables(text: string, edits: [path: string[], value: unknown][]): string {
  const unwanted = new Set(edits.map(([path]) => JSON.stringify(path)));
  let isAfterCut = false;
  const kept = statementsOf(text).filter(({ text: line, path = [] }) => {
    const isInside = path.some((_step, index) => unwanted.has(JSON.stringify(path.slice(0, index + 1))));
    isAfterCut = isInside || (isAfterCut && line.trim() === '');
    return !isAfterCut;
  });
  const rest = kept.map((statement) => statement.text).join('');
  const newline = text.includes('\r\n') ? '\r\n' : '\n';
  const tables = edits
    .filter(([, value]) => value !== undefined)
    .map(([path, value]) => stringify(path.reduceRight((inner, step) => ({ [step]: inner }), value)))
    .map((table) => table.trim().replaceAll('\n', newline));
  return tables.length > 0 ? [rest.trimEnd(), ...tables].filter(Boolean).join(newline + newline) + newline : rest;
}

function statementsOf(text: string): Statement[] {
  const statements: Statement[] = [];
  let table: string[] = [];
  let [start, depth] = [0, 0];
  let key: string | undefined;
  const finish = (end: number): void => {
    const statement = text.slice(start, end);
    const isHeader = statement.trimStart().startsWith('[');
    if (isHeader) table = pathOf(statement);
    statements.push({ text: statement, path: isHeader ? table : key ? [...table, ...pathOf(`${key}=0`)] : undefined });
    [start, key] = [end, undefined];
  };
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token === '[' || token === '{') depth++;
    else if (token === ']' || token === '}') depth--;
    else if (token === '=') key ??= text.slice(start, index);
    else if (token === '\n' && depth === 0) finish(index + 1);
  }
  finish(text.length);
  return statements;
}

/** The parser knows best how a key is quoted and dotted. */
function pathOf(statement: string): string[] {
  const path: string[] = [];
  for (let inner: unknown = parse(statement); isObject(inner); inner = Object.values(inner)[0]) {
    path.push(...Object.keys(inner));
  }
  return path;
}
