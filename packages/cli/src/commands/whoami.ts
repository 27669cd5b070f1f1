import type { KeySummary } from '@postern/shared/api';
import { scopeFlags } from '../output/scope.ts';
import { table } from '../output/table.ts';
import type { Command } from '../shell/command.ts';

type Identity = (KeySummary | { id?: undefined; name: string }) & {
  subject?: string;
  reaches: string[];
  tokens: { spent: number; left: number | null };
};

export const command: Command = {
  async run(context) {
    const me = await context.request<Identity>('postern/whoami');
    const { spent, left } = me.tokens;
    const rows = [
      ['key', me.id === undefined ? 'none: you may use everything' : me.name],
      ['for', me.subject ?? ''],
      ['servers', me.reaches.join(', ') || 'none'],
      ['scope', me.id === undefined ? '' : scopeFlags(me)],
      ['expires', me.id === undefined ? '' : (me.expires ?? 'never')],
      ['tokens', spent > 0 || left !== null ? `${spent} spent today${left === null ? '' : `, ${left} left`}` : ''],
    ];
    context.print(me, table(rows.filter(([, value]) => value)));
  },
};
