import type { MethodTable } from '../method.ts';

export const searchMethods: MethodTable = {};
