import type { MethodTable } from '../method.ts';

export const importMethods: MethodTable = {};
