import type { Server, ServerHost } from '../server.ts';
import { handshake } from './handshake.ts';
import { Peer } from './peer.ts';
import { StatelessServer } from './stateless-server.ts';
import type { Transport, TransportListener } from './transport.ts';

/** Shakes hands over a transport and gives the server behind it. On failure, the transport is closed. */
export async function connectPeer(
  host: ServerHost,
  connect: (listener: TransportListener) => Transport,
  firstRevision: string | undefined,
): Promise<Server> {
  const peer = new Peer(host, connect);
  try {
    const profile = await handshake(peer, host, firstRevision);
    const server: Server = peer.isStateless
      ? new StatelessServer(peer, host, profile)
      : {
          profile,
          pid: peer.transport.pid,
          request: (method, params, call) => peer.request(method, params, call),
          notify: (method, params) => peer.notify(method, params),
          close: () => peer.close(),
        };
    if (server instanceof StatelessServer) await server.listenToLists();
    if (peer.closedBecause) throw peer.closedBecause;
    peer.onLost = (error) => host.lost(error);
    return server;
  } catch (error) {
    void peer.close();
    throw error;
  }
}
