import { PosternError } from '@postern/shared/errors';
import { type JsonObject, objectOf, textOf } from '@postern/shared/json';
import { META, type Tool } from '@postern/shared/mcp';
import { invalidKey } from '../../gate/caller.ts';
import type { Target } from '../../gate/gate.ts';
import type { Instance } from '../../servers/instance.ts';
import { Cancellation } from '../../system/cancellation.ts';
import type { Exchange } from '../exchange.ts';
import type { Core } from '../parts.ts';
import { Flight, type ShellOptions } from './flight.ts';
import { answerQuestion, isForCaller } from './questions.ts';

/** A server that asks for input more often than this in one call is going in circles. */
export const MAX_ROUNDS = 32;
const MAX_REPLACEMENTS = 3;
/** These describe the caller's own connection, not the server's. */
const OWN_META = ['progressToken', META.revision, META.clientInfo, META.clientCapabilities, META.logLevel];

export interface ToolUse {
  /** The arguments as they will be checked and sent. */
  argumentsFor(tool: Tool, instance: Instance): JsonObject | Promise<JsonObject>;
  /** More params of `tools/call`. */
  extras?: JsonObject;
  shell?: ShellOptions;
}

/** Calls the exchange's target tool: definition, arguments, limits, rate, approval, and then the server. */
export function useTool(exchange: Exchange, core: Core, { argumentsFor, extras, shell }: ToolUse): Promise<JsonObject> {
  const { gate, held } = core;
  const { caller } = exchange;
  let args: JsonObject | undefined;
  let isCharged = false;
  let isApproved = false;
  const attempt = async (flight: Flight, target: Target): Promise<JsonObject> => {
    const { instance } = flight;
    const isCurrent =
      instance.state === 'ready' && !instance.lists.updating('tools') && instance.catalog.tool(target.name);
    if (!isCurrent) await flight.cancellation.race(instance.lists.fresh('tools'));
    const tool = gate.admitTool(caller, instance, target.name);
    args ??= await argumentsFor(tool, instance);
    exchange.note.arguments = args;
    const needsApproval = gate.admitArguments(caller, instance, tool, args);
    if (!isCharged) gate.charge(caller, instance);
    isCharged = true;
    if (needsApproval && !isApproved) {
      await held.approval(flight, args);
      isApproved = true;
      // The key, the rules and the tool may all have changed while it waited.
      if (!caller.isValid()) throw invalidKey();
      flight.instance = gate.admit(caller, target);
      return attempt(flight, target);
    }
    // The owner approved these arguments, and nothing that came with them.
    const params = { name: target.name, arguments: args, ...(isApproved ? {} : extras) };
    return send(flight, 'tools/call', params, !isApproved);
  };
  return fly(exchange, core, shell, attempt);
}

/** Sends any other request about the exchange's target, such as `resources/read` or `prompts/get`. */
export function useServer(
  exchange: Exchange,
  core: Core,
  method: string,
  params: JsonObject,
  shell?: ShellOptions,
): Promise<JsonObject> {
  let isCharged = false;
  return fly(exchange, core, shell, async (flight) => {
    if (!isCharged) core.gate.charge(exchange.caller, flight.instance);
    isCharged = true;
    return send(flight, method, params, true);
  });
}

function fly(
  exchange: Exchange,
  core: Core,
  shell: ShellOptions | undefined,
  attempt: (flight: Flight, target: Target) => Promise<JsonObject>,
): Promise<JsonObject> {
  const { caller, target } = exchange;
  if (!target) throw new Error(`the row of ${exchange.method} lacks "touches"`);
  const resumed = core.rounds.resume(exchange);
  if (resumed) return resumed;
  const flight = new Flight(exchange, core, core.gate.instanceFor(caller, target.server), shell);
  return flight.start(async () => {
    for (let replacements = 0; ; replacements++) {
      try {
        return await attempt(flight, target);
      } catch (error) {
        // A reload replaced the server before anything was sent, so the new one can take the call.
        const wasReplaced = flight.instance.isRetired && !flight.isSent && !flight.cancellation.reason;
        const isUnreachable = error instanceof PosternError && error.code === 'unreachable';
        if (!wasReplaced || !isUnreachable || replacements >= MAX_REPLACEMENTS) throw error;
        flight.instance = core.gate.admit(caller, target);
      }
    }
  });
}

/** Sends the request, and goes through the rounds of `input_required` that the caller cannot take on itself. */
async function send(flight: Flight, method: string, own: JsonObject, mayPassOn: boolean): Promise<JsonObject> {
  const { first, instance } = flight;
  const _meta = forwardedMeta(first.meta);
  const base = _meta ? { ...own, _meta } : own;
  const onSent = (): void => {
    // It may have waited in the queue since the gate last looked.
    if (first.caller.key && !first.caller.isValid()) throw invalidKey();
    flight.isSent = true;
  };
  let params = base;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const result = await instance.request(method, params, flight, onSent);
    if (result.resultType !== 'input_required') return result;
    const questions = Object.entries(objectOf(result.inputRequests)).map(([key, request]) => {
      const { method, params } = objectOf(request);
      return { key, method: textOf(method) ?? '', params: objectOf(params), withdrawn: new Cancellation() };
    });
    const isCallers = questions.every((question) => isForCaller(flight, question));
    if (mayPassOn && round === 0 && first.isStateless && !flight.shell && isCallers) return result;
    const answers = questions.map(async (question) => [question.key, await answerQuestion(flight, question)]);
    const responses = await flight.paused(flight.cancellation.race(Promise.all(answers)));
    const inputResponses = responses.length > 0 ? Object.fromEntries(responses) : undefined;
    params = { ...base, inputResponses, requestState: result.requestState };
  }
  throw new PosternError('upstream_error', `server "${instance.name}" asked for input ${MAX_ROUNDS} times in one call`);
}

function forwardedMeta(meta: JsonObject): JsonObject | undefined {
  const entries = Object.entries(meta).filter(([key]) => !OWN_META.includes(key));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
