import { spawn } from 'node:child_process';
import { findProgram } from '@postern/shared/programs';

/** Opens a web address in the person's browser, with no shell between. False where there is none to see. */
export function openBrowser(url: string): boolean {
  const [program, ...args] = opener();
  const path = program && findProgram(program);
  if (!path || !/^https?:\/\//.test(url)) return false;
  spawn(path, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
  return true;
}

function opener(): string[] {
  const { BROWSER, SSH_CONNECTION, DISPLAY, WAYLAND_DISPLAY } = process.env;
  if (BROWSER) return findProgram(BROWSER) ? [BROWSER] : BROWSER.split(/\s+/).filter((word) => word !== '%s');
  if (SSH_CONNECTION) return [];
  if (process.platform === 'darwin') return ['open'];
  if (process.platform === 'win32') return ['rundll32', 'url.dll,FileProtocolHandler'];
  return DISPLAY || WAYLAND_DISPLAY ? ['xdg-open'] : [];
}
