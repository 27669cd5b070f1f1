import type { MethodTable } from '../method.ts';

export const mailMethods: MethodTable = {};
