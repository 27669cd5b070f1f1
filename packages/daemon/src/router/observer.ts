import { PosternError } from '@postern/shared/errors';
import { RPC } from '@postern/shared/rpc';
import type { Instance } from '../servers/instance.ts';
import type { ServerObserver } from '../servers/surroundings.ts';
import { answerWithoutCaller } from './calls/questions.ts';
import type { Core } from './parts.ts';

/** Takes what servers say outside any one call to those whom it concerns. */
export function observerFor(core: Core): ServerObserver {
  const { listeners, pins, gate, sink } = core;

  function toolsChanged(instance: Instance): void {
    const { name, catalog } = instance;
    const isFirstSight = !pins.knows(name);
    pins.trustedOn(name, catalog.lists.tools ?? []);
    if (isFirstSight) return;
    const changes = gate.access.changesOn(instance).map(({ tool, change, withheld }) => ({ tool, change, withheld }));
    sink.post({ type: 'tools.changed', server: name, changes });
  }

  return {
    notified: (instance, method, params, soleUser) => listeners.notified(instance, method, params, soleUser),
    replaced: (server) => listeners.replaced(server),
    listChanged(instance, list) {
      if (list === 'tools') toolsChanged(instance);
      listeners.listChanged(instance.name, list, instance.callerId);
    },
    async asked(instance, method, params, withdrawn, isAmbiguous) {
      const needsNoCaller =
        method === 'roots/list' || (method === 'sampling/createMessage' && instance.settings.sampling);
      if (needsNoCaller || !isAmbiguous) return answerWithoutCaller(core, instance, { method, params, withdrawn });
      const message = `several callers have calls in flight on server "${instance.name}", and ${method} names none of them`;
      throw new PosternError('denied', message, 'set "isolate": "key" on this server', { rpcCode: RPC.internalError });
    },
  };
}
