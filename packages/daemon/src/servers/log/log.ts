import { PosternError } from '@postern/shared/errors';
import type { LogSettings } from '../../config/settings/log.ts';
import type { OpenServer } from '../server.ts';

export const open: OpenServer<LogSettings> = async () => {
  throw new PosternError('invalid_config', 'this build has no log servers');
};
