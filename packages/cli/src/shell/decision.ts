import type { PendingRequest } from '@postern/shared/api';
import type { Context } from './context.ts';

/** Sends the owner's decision on the requests that the command line names. */
export async function decide(context: Context, method: string, verb: string): Promise<void> {
  const params = { ids: context.words, reason: context.flags.text('reason') };
  const { requests } = await context.request<{ requests: PendingRequest[] }>(method, params);
  context.print(requests, requests.map(({ id, key, name }) => `${verb} ${id}: ${name} for ${key}`).join('\n'));
}
