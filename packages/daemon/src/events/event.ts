import type { JsonObject } from '@postern/shared/json';

/** An event before the journal gives it an id and a time. */
export interface NewEvent extends JsonObject {
  type: string;
  server: string | null;
  /** The caller that an `approval.*` event belongs to. */
  callerId?: string;
}

export interface EventSink {
  /** Resolves once the event would survive a crash, and rejects where it cannot be stored. */
  append(event: NewEvent): Promise<unknown>;
  /** For events that no one waits on. Never throws. */
  post(event: NewEvent): void;
}
