import { PosternError } from '@postern/shared/errors';
import type { MailSettings } from '../../config/settings/mail.ts';
import type { OpenServer } from '../server.ts';

export const open: OpenServer<MailSettings> = async () => {
  throw new PosternError('invalid_config', 'this build has no mail servers');
};
