import type { JsonObject } from '@postern/shared/json';
import type { Gate } from '../../gate/gate.ts';
import type { Instance } from '../../servers/instance.ts';
import type { ListName } from '../../servers/lists.ts';
import type { Exchange } from '../exchange.ts';

/** The MCP clients that hear what servers say outside any call. */
export class Listeners {
  private readonly gate: Gate;
  private readonly handshakes = new Set<Exchange>();

  constructor(gate: Gate) {
    this.gate = gate;
  }

  add(handshake: Exchange): void {
    this.handshakes.add(handshake);
    handshake.session.onClose(() => this.handshakes.delete(handshake));
  }

  /** `soleUser` is the only caller that has used this server's connection, if there is just one. */
  notified(_instance: Instance, _method: string, _params: JsonObject, _soleUser: string | undefined): void {}

  /** `callerId` is set where the list belongs to one caller's isolated server. */
  listChanged(server: string, list: ListName, callerId?: string): void {
    const method = `notifications/${list === 'resourceTemplates' ? 'resources' : list}/list_changed`;
    for (const { caller, session } of this.handshakes) {
      const isInView = (session.view.server ?? server) === server && (callerId ?? caller.id) === caller.id;
      if (isInView && caller.isValid() && this.gate.reaches(caller, server))
        session.link.send({ jsonrpc: '2.0', method });
    }
  }

  /** A server was added, removed or given new settings. */
  replaced(server: string): void {
    for (const list of ['tools', 'prompts', 'resources'] as const) this.listChanged(server, list);
  }
}
