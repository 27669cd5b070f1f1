import { type JsonObject, objectOf } from '@postern/shared/json';
import { HANDSHAKE_REVISIONS } from '@postern/shared/mcp';
import { VERSION } from '@postern/shared/version';
import type { Exchange } from '../exchange.ts';
import type { MethodTable } from '../method.ts';
import type { Core } from '../parts.ts';
import { callShorthand, callTool, listTools, SHORTHAND, shorthandName, toolName } from './tools.ts';

export const mcpMethods: MethodTable<Core> = {
  initialize: { who: 'agent', run: initialize },
  ping: { who: 'agent', run: () => ({}) },
  'tools/list': { who: 'agent', run: listTools },
  'tools/call': { who: 'agent', touches: toolName, audit: 'call', run: callTool },
  [SHORTHAND]: { who: 'agent', touches: shorthandName, audit: 'call', run: callShorthand },
};

function initialize(exchange: Exchange, { listeners }: Core): JsonObject {
  const { session, params } = exchange;
  session.revision = HANDSHAKE_REVISIONS.find((known) => known === params.protocolVersion) ?? HANDSHAKE_REVISIONS[0];
  session.capabilities = objectOf(params.capabilities);
  listeners.add(exchange);
  return {
    protocolVersion: session.revision,
    capabilities: { tools: { listChanged: true } },
    serverInfo: { name: 'postern', version: VERSION },
  };
}
