import { PosternError } from '@postern/shared/errors';
import type { ModelSettings } from '../../config/settings/model.ts';
import type { OpenServer } from '../server.ts';

export const open: OpenServer<ModelSettings> = async () => {
  throw new PosternError('invalid_config', 'this build has no model servers');
};
