import { objectOf, textOf } from '@postern/shared/json';
import type { Tool } from '@postern/shared/mcp';
import { parametersOf } from '@postern/shared/schema';
import MiniSearch from 'minisearch';
import type { Instance } from '../../servers/instance.ts';
import type { Pool } from '../../servers/pool.ts';
import type { Listed } from '../listing.ts';
import { termsOf } from './terms.ts';

export interface Match {
  server: string;
  tool: Tool;
}

const WEIGHTS = { name: 4, server: 2, description: 1.5, parameters: 0.6 };
const MAX_FIELD_LENGTH = 4096;
const MAX_TERMS = 16;

const indexes = new WeakMap<Pool, ToolIndex>();

export function indexOf(pool: Pool): ToolIndex {
  const index = indexes.get(pool) ?? new ToolIndex();
  indexes.set(pool, index);
  return index;
}

class ToolIndex {
  private readonly engine = new MiniSearch({ fields: Object.keys(WEIGHTS), tokenize: termsOf });
  private readonly matches = new Map<number, Match>();
  private readonly indexed = new Map<Instance, { tools: Tool[]; ids: number[] }>();
  private lastId = 0;

  search(query: string, listed: Listed<'tools'>[], limit: number): Match[] {
    for (const { instance } of listed) this.update(instance);
    const visible = new Set(listed.flatMap(({ items }) => items));
    const found = this.engine.search(query, {
      tokenize: (text) => termsOf(text).slice(0, MAX_TERMS),
      boost: WEIGHTS,
      prefix: (term) => term.length > 2,
      fuzzy: (term) => term.length > 3 && 1,
      boostDocument: (id) => Number(visible.has(this.matches.get(id)?.tool as Tool)),
    });
    return found.slice(0, limit).flatMap(({ id }) => this.matches.get(id) ?? []);
  }

  private update(instance: Instance): void {
    const tools = instance.catalog.lists.tools ?? [];
    if (this.indexed.get(instance)?.tools === tools) return;
    for (const [other, { ids }] of this.indexed) {
      if (other !== instance && !other.isRetired) continue;
      this.engine.discardAll(ids);
      for (const id of ids) this.matches.delete(id);
      this.indexed.delete(other);
    }
    const ids = tools.map((tool) => {
      const id = ++this.lastId;
      const parameters = parametersOf(objectOf(tool.inputSchema)).map(
        ({ name, description }) => `${name} ${description}`,
      );
      this.matches.set(id, { server: instance.name, tool });
      this.engine.add({
        id,
        name: tool.name,
        server: instance.name,
        description: `${textOf(tool.title) ?? ''} ${textOf(tool.description) ?? ''}`.slice(0, MAX_FIELD_LENGTH),
        parameters: parameters.join(' ').slice(0, MAX_FIELD_LENGTH),
      });
      return id;
    });
    this.indexed.set(instance, { tools, ids });
  }
}
