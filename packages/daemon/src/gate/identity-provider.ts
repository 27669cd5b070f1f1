import type { ConfigFile } from '../config/config-file.ts';
import type { SecretAccess } from '../secrets/secrets.ts';
import type { ForeignTokens } from './doorman.ts';
import type { Keys } from './keys.ts';

export function providerTokens(_config: ConfigFile, _keys: Keys, _secrets: SecretAccess): ForeignTokens {
  return async () => undefined;
}
