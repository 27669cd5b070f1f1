import * as z from 'zod/mini';
import { commonFields } from './common.ts';
import { needed, setting, text, variables } from './fields.ts';
import { revision } from './stdio.ts';

export const remoteSettings = z.strictObject({
  type: setting(z.enum(['http', 'sse']), 'Streamable HTTP or legacy SSE. Default: found by trying.'),
  url: needed(text, "The server's MCP endpoint."),
  headers: setting(variables, 'Headers for every request.'),
  revision,
  ...commonFields,
});

export type RemoteSettings = z.output<typeof remoteSettings>;
