import * as z from 'zod/mini';
import { setting, text } from './fields.ts';

const address = z.union([z.literal(false), text], 'must be "host:port" or false');

/** The top-level settings that the network doors read. */
export const networkFields = {
  listen: setting(
    z.strictObject({
      tcp: setting(address, 'Default: 127.0.0.1:7406.'),
      http: setting(address, 'Default: 127.0.0.1:7407.'),
      bonjour: setting(z.boolean(), 'Advertises the TCP door. Default: true.'),
    }),
    'Where the daemon listens, besides its socket.',
  ),
};

export type NetworkSettings = z.output<z.ZodMiniObject<typeof networkFields>>;
