import type { ServerKind, SettingsOf } from '../config/schema.ts';
import type { OpenServer, Server, ServerHost } from './server.ts';

/** Each kind's code is loaded on first use. */
const KINDS: { [Kind in ServerKind]: () => Promise<{ open: OpenServer<SettingsOf<Kind>> }> } = {
  stdio: () => import('./stdio/stdio.ts'),
  remote: () => import('./remote/remote.ts'),
  mail: () => import('./mail/mail.ts'),
  log: () => import('./log/log.ts'),
  model: () => import('./model/model.ts'),
};

export async function openServer<Kind extends ServerKind>(
  kind: Kind,
  settings: SettingsOf<Kind>,
  host: ServerHost,
): Promise<Server> {
  const { open } = await KINDS[kind]();
  return open(settings, host);
}
