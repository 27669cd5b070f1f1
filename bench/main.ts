import type { Finding } from './measure.ts';

const PARTS: Record<string, () => Promise<{ measure(): Promise<Finding[]> }>> = {
  mail: () => import('./mail.ts'),
  search: () => import('./search.ts'),
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) {
  console.table(await (await PARTS[name]?.())?.measure());
}
