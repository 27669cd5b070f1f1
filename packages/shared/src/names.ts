import { PosternError } from './errors.ts';

export const SERVER_NAME = /^[A-Za-z0-9_-]{1,64}$/;

/** The nearest legal server name: `Team Wiki` becomes `Team-Wiki`. */
export function legalServerName(name: string): string {
  if (SERVER_NAME.test(name)) return name;
  const legal = name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^A-Za-z0-9_-]+/g, '-')
    .slice(0, 64)
    .replace(/^-+|-+$/g, '');
  return legal || 'server';
}

/** Splits `SERVER.NAME` at the first dot. */
export function splitName(fullName: string): { server: string; name: string } {
  const dot = fullName.indexOf('.');
  if (dot < 1 || dot === fullName.length - 1) {
    throw new PosternError('usage', `"${fullName}" is not of the form SERVER.NAME`, 'see the names: postern tools');
  }
  return { server: fullName.slice(0, dot), name: fullName.slice(dot + 1) };
}
