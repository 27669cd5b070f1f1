import type { ConfigFile } from '../config/config-file.ts';
import type { EventSink } from '../events/event.ts';
import type { Events } from '../events/start.ts';
import type { Audit } from '../gate/audit.ts';
import type { Budgets } from '../gate/budgets.ts';
import type { Identifier } from '../gate/doorman.ts';
import type { Gate } from '../gate/gate.ts';
import type { Keys } from '../gate/keys.ts';
import type { Lock } from '../gate/lock.ts';
import type { Pending } from '../gate/pending.ts';
import type { Pins } from '../gate/pins.ts';
import type { Masker } from '../secrets/masker.ts';
import type { Secrets } from '../secrets/secrets.ts';
import type { Pool } from '../servers/pool.ts';
import type { Logs } from '../system/log.ts';
import type { Notices } from '../system/notices.ts';
import type { HeldCalls } from './calls/held-calls.ts';
import type { Rounds } from './calls/rounds.ts';
import type { Listeners } from './mcp/listeners.ts';

/** What serving MCP takes. `postern filter` has only this. */
export interface Core {
  configDir: string;
  identifier: Identifier;
  gate: Gate;
  pool: Pool;
  pins: Pins;
  audit: Audit;
  budgets: Budgets;
  pending: Pending;
  held: HeldCalls;
  rounds: Rounds;
  listeners: Listeners;
  masker: Masker;
  logs: Logs;
  sink: EventSink;
}

/** Where the daemon listens. */
export interface Addresses {
  socket: string;
  /** `host:port` */
  tcp: string | null;
  /** `http://host:port` */
  http: string | null;
}

/** All parts of a daemon with a home. */
export interface Parts extends Core {
  config: ConfigFile;
  secrets: Secrets;
  keys: Keys;
  lock: Lock;
  notices: Notices;
  events: Events;
  addresses: Addresses;
  /** Begins an orderly stop. */
  stop(): void;
}
