import type { MethodTable } from '../method.ts';

export const loginMethods: MethodTable = {};
