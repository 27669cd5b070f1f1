import * as z from 'zod/mini';
import { commonFields } from './common.ts';
import { needed, setting, text } from './fields.ts';

export const modelSettings = z.strictObject({
  type: z.literal('model'),
  provider: needed(z.enum(['anthropic', 'openai']), '"openai" serves any compatible service.'),
  url: setting(text, "The service's address. Default: the provider's own."),
  model: needed(text, "The model's name."),
  apiKey: setting(text, 'Usually "${secret:NAME}".'),
  ...commonFields,
});

export type ModelSettings = z.output<typeof modelSettings>;
