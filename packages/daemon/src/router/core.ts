import type { EventSink } from '../events/event.ts';
import { Access, type RuleDialect } from '../gate/access.ts';
import { Audit } from '../gate/audit.ts';
import { Budgets } from '../gate/budgets.ts';
import type { Identifier } from '../gate/doorman.ts';
import { Gate } from '../gate/gate.ts';
import { Pending } from '../gate/pending.ts';
import { Pins } from '../gate/pins.ts';
import type { SecretAccess } from '../secrets/secrets.ts';
import { Pool } from '../servers/pool.ts';
import type { Children } from '../system/children.ts';
import type { Logs } from '../system/log.ts';
import type { Notices } from '../system/notices.ts';
import { HeldCalls } from './calls/held-calls.ts';
import { Rounds } from './calls/rounds.ts';
import { Listeners } from './mcp/listeners.ts';
import { observerFor } from './observer.ts';
import type { Core } from './parts.ts';

export interface CoreInputs {
  configDir: string;
  /** Both undefined where nothing is to be stored. */
  stateDir: string | undefined;
  logDir: string | undefined;
  identifier: Identifier;
  secrets: SecretAccess;
  children: Children;
  sink: EventSink;
  logs: Logs;
  notices: Notices;
  dialect?: RuleDialect;
}

/** Wires the servers, the gate and the router's own state. */
export function createCore(inputs: CoreInputs): Core {
  const { configDir, stateDir, logDir, identifier, secrets, children, sink, logs, notices, dialect } = inputs;
  const { masker } = secrets;
  const pool = new Pool({ configDir, stateDir, logs, secrets, children, events: sink });
  const pins = new Pins(stateDir, notices);
  const budgets = new Budgets(stateDir, notices);
  const gate = new Gate(pool, new Access(pins, dialect), budgets);
  const pending = new Pending(stateDir, sink);
  const core: Core = {
    ...{ configDir, identifier, gate, pool, pins, budgets, pending, masker, logs, sink },
    audit: new Audit(logDir, masker, notices),
    held: new HeldCalls(pending),
    rounds: new Rounds(),
    listeners: new Listeners(gate),
  };
  pool.observe(observerFor(core));
  return core;
}
