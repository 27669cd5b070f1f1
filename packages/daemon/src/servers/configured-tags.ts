import { type JsonObject, objectOf } from '@postern/shared/json';
import { NEGOTIATION, tagsOf } from './negotiation.ts';

/** The capabilities, with the entry's tags where the client has sent none of its own. */
export function withTags(capabilities: JsonObject, tags: string[] | undefined): JsonObject {
  if (!tags || tagsOf(capabilities)) return capabilities;
  const extensions = { ...objectOf(capabilities.extensions), [NEGOTIATION]: { version: '1.0', features: tags } };
  return { ...capabilities, extensions };
}
