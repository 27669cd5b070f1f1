import { PosternError } from '@postern/shared/errors';
import { isObject, type JsonObject, listOf, objectOf, textOf } from '@postern/shared/json';
import { HANDSHAKE_REVISIONS, META, REVISIONS, STATELESS_REVISION } from '@postern/shared/mcp';
import { RPC, UpstreamError } from '@postern/shared/rpc';
import { VERSION } from '@postern/shared/version';
import { settlesWithin } from '../../system/timing.ts';
import { backgroundCall, type ServerHost, type ServerProfile } from '../server.ts';
import type { Peer } from './peer.ts';

/** Some older servers never answer a method that they do not know. */
export const PROBE_PATIENCE_MS = 2000;
/** Over HTTP that is rare, and a server that must first wake up is not. */
const REMOTE_PROBE_PATIENCE_MS = 15_000;

const CLIENT_INFO = { name: 'postern', title: 'Postern', version: VERSION };

/** What every 2026-07-28 request carries. */
export function statelessMeta(capabilities: JsonObject): JsonObject {
  return {
    [META.revision]: STATELESS_REVISION,
    [META.clientInfo]: CLIENT_INFO,
    [META.clientCapabilities]: capabilities,
  };
}

/**
 * Finds the newest revision that both sides speak. It probes with `server/discover` and falls back to `initialize`, or
 * the other way round where `first` names a revision with a handshake. Only a server's own JSON-RPC error (an
 * `UpstreamError`) leads to the fallback, so a transport turns a refusing HTTP status into one.
 */
export async function handshake(peer: Peer, host: ServerHost, first: string | undefined): Promise<ServerProfile> {
  const call = backgroundCall(host.lifetime);
  const discover = (): Promise<JsonObject> =>
    peer.request('server/discover', { _meta: statelessMeta(host.capabilities) }, call);
  const patience = peer.transport.hasRequestStreams ? REMOTE_PROBE_PATIENCE_MS : PROBE_PATIENCE_MS;
  let offered: string = first && first !== STATELESS_REVISION ? first : HANDSHAKE_REVISIONS[0];
  let probe: Promise<JsonObject> | undefined;

  if (!first || first === STATELESS_REVISION) {
    probe = discover();
    if (await settlesWithin(probe, patience)) {
      let supported = await revisionsFrom(probe);
      if (supported.includes(STATELESS_REVISION)) {
        // A refusal that lists our own revision asks us to try again.
        probe = probe.catch(discover);
        supported = await revisionsFrom(probe);
      }
      if (supported.includes(STATELESS_REVISION)) return statelessProfile(peer, await probe);
      offered = HANDSHAKE_REVISIONS.find((revision) => supported.includes(revision)) ?? offered;
    }
  }

  let result: JsonObject;
  try {
    const params = { protocolVersion: offered, capabilities: host.capabilities, clientInfo: CLIENT_INFO };
    result = await peer.request('initialize', params, call);
  } catch (error) {
    if (!(error instanceof UpstreamError)) throw error;
    probe ??= discover();
    const answer = (await settlesWithin(probe, patience)) ? await probe.catch(() => undefined) : undefined;
    if (answer && listOf(answer.supportedVersions).includes(STATELESS_REVISION)) return statelessProfile(peer, answer);
    throw error;
  }
  const revision = textOf(result.protocolVersion) ?? offered;
  if (!REVISIONS.includes(revision) && revision !== '2024-10-07') {
    const message = `server "${host.name}" speaks MCP revision ${revision}, and Postern knows ${REVISIONS.join(', ')}`;
    throw new PosternError('unreachable', message, 'upgrade Postern');
  }
  peer.transport.negotiated?.(revision);
  await peer.transport.send({ jsonrpc: '2.0', method: 'notifications/initialized' });
  return profileOf(revision, result, result.serverInfo);
}

async function revisionsFrom(probe: Promise<JsonObject>): Promise<unknown[]> {
  try {
    return listOf((await probe).supportedVersions);
  } catch (error) {
    if (!(error instanceof UpstreamError)) throw error;
    return error.original.code === RPC.unsupportedRevision ? listOf(objectOf(error.original.data).supported) : [];
  }
}

function statelessProfile(peer: Peer, discovered: JsonObject): ServerProfile {
  peer.isStateless = true;
  peer.transport.negotiated?.(STATELESS_REVISION);
  return profileOf(
    STATELESS_REVISION,
    discovered,
    objectOf(discovered._meta)[META.serverInfo] ?? discovered.serverInfo,
  );
}

function profileOf(revision: string, result: JsonObject, serverInfo: unknown): ServerProfile {
  return {
    revision,
    capabilities: objectOf(result.capabilities),
    serverInfo: isObject(serverInfo) ? serverInfo : undefined,
    instructions: textOf(result.instructions),
  };
}
