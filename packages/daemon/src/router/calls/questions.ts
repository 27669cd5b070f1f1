import { basename, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PosternError } from '@postern/shared/errors';
import { isObject, type JsonObject } from '@postern/shared/json';
import { expandTilde } from '@postern/shared/paths';
import { methodNotFound, RPC } from '@postern/shared/rpc';
import { expandSettings } from '../../config/variables.ts';
import type { Instance } from '../../servers/instance.ts';
import type { Cancellation } from '../../system/cancellation.ts';
import type { Core } from '../parts.ts';
import type { Flight } from './flight.ts';

/** A request that a server makes of its client. */
export interface Question {
  /** Its name among the server's `inputRequests`, where it has one. */
  key?: string;
  method: string;
  params: JsonObject;
  /** The server no longer wants the answer. */
  withdrawn: Cancellation;
}

const CAPABILITY_OF: Record<string, string> = {
  'elicitation/create': 'elicitation',
  'sampling/createMessage': 'sampling',
  'roots/list': 'roots',
};

/** The client capabilities that can be served for one call: the caller's own, and those that Postern stands in for. */
export function capabilitiesFor({ first, instance: { settings }, shell }: Flight): JsonObject {
  const { roots, ...capabilities } = first.capabilities;
  if (shell) capabilities.elicitation = { form: {}, url: {} };
  if (settings.sampling) capabilities.sampling ??= {};
  if (settings.roots === 'caller' ? roots : settings.roots) capabilities.roots = roots ?? {};
  return capabilities;
}

/** Whether the MCP client that made the call is the one to answer. */
export function isForCaller({ first, instance, shell }: Flight, { method, params }: Question): boolean {
  const name = CAPABILITY_OF[method];
  if (shell || (name === 'roots' && instance.settings.roots !== 'caller')) return false;
  if (name === undefined) return first.revision !== undefined && !first.isStateless;
  const declared = first.capabilities[name];
  return isObject(declared) && (name !== 'elicitation' || params.mode !== 'url' || declared.url !== undefined);
}

/** Finds who answers a question that belongs to a call: its caller, a person at the shell, a model or the config. */
export async function answerQuestion(flight: Flight, question: Question): Promise<JsonObject> {
  const { core, first, instance } = flight;
  const { method, params, withdrawn } = question;
  if (isForCaller(flight, question)) {
    if (first.isStateless) return core.rounds.ask(flight, question);
    return first.session.ask(method, params, first.outlet, withdrawn, flight.cancellation);
  }
  if (method === 'elicitation/create' && flight.shell) return core.held.question(flight, question);
  return answerWithoutCaller(core, instance, question, flight);
}

/** The answers that need no caller. */
export async function answerWithoutCaller(
  core: Core,
  instance: Instance,
  question: Question,
  flight?: Flight,
): Promise<JsonObject> {
  const { method } = question;
  if (method === 'roots/list') return { roots: configuredRoots(instance, core.configDir) };
  if (method === 'sampling/createMessage')
    return (await import('./sampling.ts')).sample(core, instance, question, flight);
  if (method !== 'elicitation/create') throw methodNotFound(method);
  const cause = flight
    ? 'the caller cannot answer this kind of question'
    : 'no call is in flight, so no one can be asked';
  throw new PosternError('denied', cause, undefined, { rpcCode: RPC.methodNotFound });
}

function configuredRoots({ name, settings: { roots } }: Instance, configDir: string): JsonObject[] {
  if (!Array.isArray(roots)) return [];
  return expandSettings({ roots }, `server "${name}"`, () => undefined).roots.map((root) => {
    if (root.startsWith('file://')) return { uri: root };
    const folder = resolve(configDir, expandTilde(root));
    return { uri: pathToFileURL(folder).href, name: basename(folder) };
  });
}
