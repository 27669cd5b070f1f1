import type { MethodTable } from '../method.ts';

export const eventsMethods: MethodTable = {};
