import { wrap } from 'idb';
import type { WriteTransaction } from '../outbox/transaction.js';
import type { Change } from '../protocol/change.js';
import { isEqual } from '../protocol/values.js';
import { abortWith } from './abort.js';

/** How a computed store follows its sources. */
export interface Computation {
  sources: string[];
  handler(tx: WriteTransaction, change: unknown): unknown;
}

/** Runs the handlers of computed stores within one transaction. */
export interface ComputationQueue {
  /** Queues the handlers that follow the change's store. */
  add(change: Change): void;
  /** Whether any was queued. A handler needs the transaction to stay open. */
  isUsed(): boolean;
}

export function queueComputations(tx: IDBTransaction, computations: Computation[]): ComputationQueue {
  let last: Promise<unknown> | undefined;

  async function fail(error: unknown): Promise<void> {
    if (abortWith(tx, error)) return;
    // Too late to abort, as the handler awaited something else than a request. It must not go unnoticed.
    const committed = await wrap(tx).done.then(
      () => true,
      () => false,
    );
    if (committed) throw error;
  }

  return {
    add({ base: previous, ...change }) {
      for (const { sources, handler } of computations) {
        if (!sources.includes(change.storeName) || isEqual(previous, change.value)) continue;
        // One at a time, so that a handler can read, change and write a row of its store.
        last = Promise.resolve(last).then(() =>
          handler(wrap(tx) as unknown as WriteTransaction, structuredClone({ ...change, previous })),
        );
        last.catch(fail);
      }
    },
    isUsed: () => last !== undefined,
  };
}
