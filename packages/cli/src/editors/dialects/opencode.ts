import type { Rule } from '@postern/shared/api';
import { compileGlob } from '@postern/shared/glob';
import { objectOf } from '@postern/shared/json';
import { literally } from '@postern/shared/setting-texts';
import { type Dialect, rename, take } from './dialect.ts';

export const opencode: Dialect = {
  at: ['mcp'],
  variables: (text) =>
    literally(text)
      .replace(/\{env:(\w+)\}/g, '${$1:-}')
      .replace(/(?<!\$)\{file:/g, '${file:'),
  entryFor: (command, args, environment) => ({ type: 'local', command: [command, ...args], environment }),

  translate({ entry }, name, { config }) {
    rename(entry, 'environment', 'env');
    if (typeof entry.timeout === 'number') entry.startTimeout = `${take(entry, 'timeout')}ms`;

    const verdicts = [
      ...Object.entries(objectOf(config.value.tools)),
      ...Object.entries(objectOf(config.value.permission)),
    ];
    const rules: Rule[] = [];
    const asks: string[] = [];
    for (const [pattern, verdict] of verdicts) {
      const globs = toolsMatchedBy(pattern, `${name.replace(/[^\w-]/g, '_')}_`);
      const isDenied = verdict === false || verdict === 'deny';
      // In OpenCode the last match wins, and here the first.
      rules.unshift(...globs.map((glob) => (isDenied ? { exclude: glob } : { include: glob })));
      // A pattern for all servers goes on asking in OpenCode itself.
      if (verdict === 'ask' && !pattern.startsWith('*')) asks.push(...globs);
    }
    if (rules.some((rule) => 'exclude' in rule)) entry.toolRules = [...rules, { include: '*' }];
    if (asks.length > 0) entry.ask = asks;
  },
};

/** OpenCode matches `SERVER_TOOL`. This gives the globs for the tool alone: what is left once the prefix is used up. */
function toolsMatchedBy(pattern: string, prefix: string): string[] {
  const plain = (text: string): string => text.replace(/[\\[\]{},]/g, '\\$&');
  const rests = [...pattern].flatMap((char, cut) => {
    const head = pattern.slice(0, char === '*' ? cut + 1 : cut);
    return compileGlob(plain(head))(prefix) ? plain(pattern.slice(cut)) : [];
  });
  return [...new Set(rests)];
}
