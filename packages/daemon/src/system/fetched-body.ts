import { formatBytes } from '@postern/shared/limits';

const MAX_BODY_BYTES = 1024 * 1024;

/** The body of an identity service's answer, which is small. A larger one is refused as soon as that shows. */
export async function smallBodyOf(response: Response): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Error(`its answer is larger than ${formatBytes(MAX_BODY_BYTES)}`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
