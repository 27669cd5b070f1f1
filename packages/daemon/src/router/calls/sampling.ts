import { PosternError } from '@postern/shared/errors';
import type { JsonObject } from '@postern/shared/json';
import type { Instance } from '../../servers/instance.ts';
import type { Core } from '../parts.ts';
import type { Flight } from './flight.ts';
import type { Question } from './questions.ts';

/** Answers a sampling request that no caller can. */
export async function sample(
  _core: Core,
  { name }: Instance,
  _question: Question,
  _flight?: Flight,
): Promise<JsonObject> {
  throw new PosternError('denied', `the caller cannot sample, and server "${name}" has no "sampling" setting`);
}
