import type { Rule, Scope } from '@postern/shared/api';
import { parseDuration } from '@postern/shared/duration';
import type { Flags } from './command.ts';
import type { GivenFlags } from './parse.ts';

export const SCOPE_FLAGS: Flags = {
  servers: { value: 'A,B', repeats: true, help: "The servers that it reaches; '*' is all" },
  include: { value: 'GLOB', repeats: true, help: 'Allow these names; rules apply in order, and the first match wins' },
  exclude: { value: 'GLOB', repeats: true, help: 'Deny these names' },
  'read-only': { help: 'Only tools marked readOnlyHint' },
  limit: { value: 'SERVER.TOOL:ARG=GLOB', repeats: true, help: 'Those tools only with that argument matching' },
  ask: { value: 'GLOB', repeats: true, help: "Hold calls of these tools for the owner's approval" },
  expires: { value: 'D', help: 'How long it lasts, such as 7d' },
  rate: { value: 'N/min', help: 'How many calls it may make' },
  budget: { value: 'TOKENS', help: 'Model tokens a day' },
};

export function scopeFrom(flags: GivenFlags): Scope {
  const expires = flags.text('expires');
  const servers = flags
    .all('servers')
    .flatMap((list) => list.split(','))
    .map((name) => name.trim());
  return {
    servers: [...new Set(servers.filter(Boolean))],
    rules: flags.list.flatMap(([name, glob]): Rule[] =>
      name === 'include' ? [{ include: glob }] : name === 'exclude' ? [{ exclude: glob }] : [],
    ),
    readOnly: flags.has('read-only'),
    limits: flags.all('limit'),
    ask: flags.all('ask'),
    expires: expires === undefined ? null : new Date(Date.now() + parseDuration(expires, '--expires')).toISOString(),
    rate: flags.text('rate') ?? null,
    budget: flags.count('budget', 0) ?? null,
  };
}
