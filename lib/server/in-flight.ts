import { Refusal } from '../protocol/refusal.js';

export const shuttingDown = (): Refusal =>
  new Refusal(503, 'shutting_down', 'The server is shutting down.', 1);

/** Work that a shutdown waits for. */
export class InFlight {
  readonly #work = new Set<Promise<unknown>>();

  track<T>(promise: Promise<T>): Promise<T> {
    const forget = (): boolean => this.#work.delete(promise);
    this.#work.add(promise);
    promise.then(forget, forget);
    return promise;
  }

  /** Resolves once nothing is left, work that was added meanwhile included. */
  async settled(): Promise<void> {
    while (this.#work.size) await Promise.allSettled(this.#work);
  }
}

/** Whether the promise settles within `ms`. */
export function settlesWithin(ms: number, promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const settle = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settle, settle);
  });
}
