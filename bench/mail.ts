import type { Finding } from './measure.ts';

export async function measure(): Promise<Finding[]> {
  return [];
}
