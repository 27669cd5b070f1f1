import { PosternError } from '@postern/shared/errors';
import type { RemoteSettings } from '../../config/settings/remote.ts';
import type { OpenServer } from '../server.ts';

export const open: OpenServer<RemoteSettings> = async () => {
  throw new PosternError('invalid_config', 'this build has no remote servers');
};
