import type { Logger } from './log.ts';

/** What the owner should know right now, by topic. `posternd start` and `status` show them. */
export class Notices {
  private readonly byTopic = new Map<string, string>();
  private readonly log: Logger;

  constructor(log: Logger) {
    this.log = log;
  }

  set(topic: string, text: string): void {
    if (this.byTopic.get(topic) !== text) this.log.warn(text);
    this.byTopic.set(topic, text);
  }

  clear(topic: string): void {
    this.byTopic.delete(topic);
  }

  entries(): [topic: string, text: string][] {
    return [...this.byTopic];
  }

  list(): string[] {
    return [...this.byTopic.values()];
  }
}
