import { asPosternError, PosternError } from '@postern/shared/errors';
import type { Context } from '../shell/context.ts';

/** For owner commands that work without the daemon too. Where it runs, it has its say on keys and the passphrase. */
export async function checkOwner(context: Context): Promise<void> {
  await context.request('postern/config.check').catch((thrown: unknown) => {
    const error = asPosternError(thrown);
    if (error.exitCode === 4) throw error;
  });
  if (context.client.token === undefined) return;
  throw new PosternError('denied', 'a key is not authorized for owner commands', 'ask the owner');
}
