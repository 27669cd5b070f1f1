import type { MethodTable } from '../method.ts';

export const askMethods: MethodTable = {};
