/// <reference lib="esnext.disposable" preserve="true" />
import { checkKey } from './checks.js';
import { Queues } from './queues.js';
import { Ticket } from './ticket.js';

/** Options of {@link KeyedLock.run} and {@link KeyedLock.acquire}. */
export interface LockOptions {
  /** Gives up the wait, rejecting with the signal's reason. It has no effect once the keys are held. */
  signal?: AbortSignal;
}

/** Frees the keys, when called or at the end of a `using` block. Further calls do nothing. */
export type Release = (() => void) & Disposable;

/**
 * Mutual exclusion by key for promise code: first come, first served. Several keys can be asked for at once, in any
 * order, without deadlock. It is not re-entrant: a holder that asks for its own key waits for itself.
 *
 * @example
 * const lock = new KeyedLock();
 * await lock.run(['alice', 'bob'], () => transfer('alice', 'bob', 10));
 */
export class KeyedLock<K = string | number> {
  readonly #queues = new Queues<K>();

  /** How many keys are held or waited for. */
  get size(): number {
    return this.#queues.byKey.size;
  }

  /**
   * Runs `work` while holding the keys, and settles as it does.
   *
   * @example
   * const saved = await lock.run(doc.id, () => save(doc), { signal: AbortSignal.timeout(5000) });
   */
  async run<R>(keys: K | readonly K[], work: () => R | PromiseLike<R>, options?: LockOptions): Promise<R> {
    const release = await this.acquire(keys, options);
    try {
      return await work();
    } finally {
      release();
    }
  }

  /**
   * Waits for the keys, and holds them until the result is called or disposed.
   *
   * @example
   * using release = await lock.acquire(doc.id);
   */
  async acquire(keys: K | readonly K[], { signal }: LockOptions = {}): Promise<Release> {
    signal?.throwIfAborted();
    const wanted = Array.isArray(keys) ? (keys as K[]).map(checkKey) : [keys as K];
    const ticket = new Ticket<K>();
    const release = (): void => this.#queues.freeAll(ticket);
    for (const key of wanted) this.#queues.take(ticket, key);

    const turn = ticket.turn();
    if (turn) {
      // Freeing the places also ends the wait.
      signal?.addEventListener('abort', release);
      await turn;
      signal?.removeEventListener('abort', release);
      signal?.throwIfAborted();
    }
    // The fallback is the symbol that compilers use for `using` where the runtime has none.
    return Object.assign(release, {
      [Symbol.dispose ?? Symbol.for('Symbol.dispose')]: release,
    }) as unknown as Release;
  }
}
