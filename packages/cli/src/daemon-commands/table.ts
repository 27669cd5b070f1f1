import type { Program } from '../shell/command.ts';

export const POSTERND: Program = {
  name: 'posternd',
  about: "Postern's daemon: it keeps servers warm and holds their secrets.",
  sections: {
    Commands: {
      start: { summary: 'Start the daemon', load: () => import('./start.ts') },
      status: { summary: 'Show the daemon and its servers', load: () => import('./status.ts') },
      stop: { summary: 'Stop it, once its calls have ended', owner: true, load: () => import('./stop.ts') },
      restart: { summary: 'Stop it and start it again', owner: true, load: () => import('./restart.ts') },
      reload: { summary: 'Read config.json again', owner: true, load: () => import('./reload.ts') },
      logs: { summary: "Show its log, or a server's", owner: true, load: () => import('./logs.ts') },
      install: { summary: 'Start it at login, as a user service', owner: true, load: () => import('./install.ts') },
      uninstall: { summary: 'Remove that service', owner: true, load: () => import('./uninstall.ts') },
    },
  },
};
