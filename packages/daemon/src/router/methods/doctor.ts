import type { MethodTable } from '../method.ts';

export const doctorMethods: MethodTable = {};
