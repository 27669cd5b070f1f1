import { mcpMethods } from './mcp/table.ts';
import type { Method, MethodTable } from './method.ts';
import { approvalMethods } from './methods/approvals.ts';
import { askMethods } from './methods/ask.ts';
import { browseMethods } from './methods/browse.ts';
import { callMethods } from './methods/call.ts';
import { daemonMethods } from './methods/daemon.ts';
import { doctorMethods } from './methods/doctor.ts';
import { eventsMethods } from './methods/events.ts';
import { importMethods } from './methods/import.ts';
import { keyMethods } from './methods/keys.ts';
import { loginMethods } from './methods/login.ts';
import { mailMethods } from './methods/mail.ts';
import { oversightMethods } from './methods/oversight.ts';
import { searchMethods } from './methods/search.ts';
import { secretMethods } from './methods/secrets.ts';
import { serverMethods } from './methods/servers.ts';

/** Every method that the daemon serves. One that is not here is refused. */
export const METHODS: MethodTable = {
  ...mcpMethods,
  ...browseMethods,
  ...callMethods,
  ...searchMethods,
  ...askMethods,
  ...eventsMethods,
  ...daemonMethods,
  ...settingUpHome({
    ...serverMethods,
    ...secretMethods,
    ...keyMethods,
    ...oversightMethods,
    ...approvalMethods,
    ...mailMethods,
    ...loginMethods,
  }),
  ...importMethods,
  ...doctorMethods,
};

/** The owner's first change creates config.json, so that clients start the daemon on demand from then on. */
function settingUpHome(table: MethodTable): MethodTable {
  const settingUp = (row: Method): Method => ({
    ...row,
    run(exchange, parts) {
      parts.config.createIfMissing();
      return row.run(exchange, parts);
    },
  });
  return Object.fromEntries(
    Object.entries(table).map(([name, row]) => [name, row.who === 'owner' && row.audit ? settingUp(row) : row]),
  );
}
