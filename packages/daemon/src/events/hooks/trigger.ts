import type { JournalEvent } from '@postern/shared/events';
import { compileGlob } from '@postern/shared/glob';
import { isObject, stringifyJson } from '@postern/shared/json';
import type { HookSettings } from '../../config/settings/hooks.ts';

/** The part of a hook's settings that says which events it wants. */
export type Trigger = Pick<HookSettings, 'on' | 'server' | 'match'>;

export function compileTrigger({ on, server, match = {} }: Trigger): (event: JournalEvent) => boolean {
  const globs = [['type', on], ...(server ? [['server', server]] : []), ...Object.entries(match)];
  const tests = globs.map(([path = '', glob = '']) => ({
    // The names of mail headers are kept in lower case.
    path: path.startsWith('headers.') ? path.toLowerCase() : path,
    matches: compileGlob(glob),
  }));
  return (event) => tests.every(({ path, matches }) => textsAt(event, path).some(matches));
}

/** What a dotted path leads to. A list stands for each of its items, and an absent or null field for nothing. */
function textsAt(value: unknown, path: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => textsAt(item, path));
  if (value === undefined || value === null) return [];
  if (path === '') return [typeof value === 'string' ? value : stringifyJson(value)];
  if (!isObject(value)) return [];
  // A field's own name may have dots.
  const names = Object.keys(value).filter((name) => path === name || path.startsWith(`${name}.`));
  return names.flatMap((name) => textsAt(value[name], path.slice(name.length + 1)));
}
