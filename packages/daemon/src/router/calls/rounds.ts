import { randomBytes } from 'node:crypto';
import { PosternError } from '@postern/shared/errors';
import { isObject, type JsonObject, objectOf } from '@postern/shared/json';
import { later } from '../../system/timing.ts';
import type { Exchange } from '../exchange.ts';
import type { Flight } from './flight.ts';
import type { Question } from './questions.ts';
import { foreignState } from './request-state.ts';

const STATE_PREFIX = 'postern:';
const RETRY_WITHIN_MS = 600_000;

interface Round {
  flight: Flight;
  questions: Map<string, { question: Question; answer(result: JsonObject): void }>;
  expiry: NodeJS.Timeout;
}

/**
 * A 2026-07-28 client takes no requests. Questions for it become an `input_required` result while the server's call
 * stays open, and its retry carries the answers.
 */
export class Rounds {
  private readonly rounds = new Map<string, Round>();
  private readonly states = new WeakMap<Flight, string>();
  private lastKey = 0;

  ask(flight: Flight, question: Question): Promise<JsonObject> {
    const state = this.states.get(flight) ?? this.begin(flight);
    const key = question.key ?? `question-${++this.lastKey}`;
    const answered = new Promise<JsonObject>((answer) =>
      this.rounds.get(state)?.questions.set(key, { question, answer }),
    );
    // Questions that come together go out together.
    setImmediate(() => this.interrupt(state));
    return question.withdrawn
      .race(flight.cancellation.race(answered))
      .finally(() => this.rounds.get(state)?.questions.delete(key));
  }

  /** Continues the call that this request is a retry of, if its state is Postern's own. */
  resume(exchange: Exchange): Promise<JsonObject> | undefined {
    const { requestState: state, inputResponses } = exchange.params;
    if (!exchange.isStateless || typeof state !== 'string' || !state.startsWith(STATE_PREFIX)) return undefined;
    const round = this.rounds.get(state);
    if (round?.flight.callerId !== exchange.caller.id || round.flight.first.note.name !== exchange.note.name) {
      throw foreignState(exchange);
    }
    exchange.isContinuation = true;
    round.expiry.refresh();
    const result = round.flight.attach(exchange, true);
    for (const [key, response] of Object.entries(objectOf(inputResponses))) {
      if (!isObject(response)) continue;
      round.questions.get(key)?.answer(response);
      round.questions.delete(key);
    }
    this.interrupt(state);
    return result.finally(() => round.flight.outcome && this.forget(state));
  }

  private begin(flight: Flight): string {
    const state = STATE_PREFIX + randomBytes(16).toString('hex');
    const expiry = later(RETRY_WITHIN_MS, () => {
      if (flight.exchange) return void expiry.refresh();
      flight.cancellation.cancel(new PosternError('timeout', 'the caller did not answer the question'));
      this.forget(state);
    });
    this.states.set(flight, state);
    this.rounds.set(state, { flight, questions: new Map(), expiry });
    return state;
  }

  private interrupt(state: string): void {
    const round = this.rounds.get(state);
    if (!round?.flight.exchange || round.questions.size === 0) return;
    const requests = [...round.questions].map(([key, { question }]) => [
      key,
      { method: question.method, params: question.params },
    ]);
    round.flight.first.isContinuation = true;
    round.flight.suspend({
      result: { resultType: 'input_required', inputRequests: Object.fromEntries(requests), requestState: state },
    });
  }

  private forget(state: string): void {
    clearTimeout(this.rounds.get(state)?.expiry);
    this.rounds.delete(state);
  }
}
