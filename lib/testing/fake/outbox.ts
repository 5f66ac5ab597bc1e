import type { Change, RejectedChange, RejectionCause } from '../../protocol/change.js';
import { keyId } from '../../protocol/keys.js';
import type { SyncEvent } from '../../sync/events.js';
import type { Row, Store } from './store.js';

/** A fake's pending and rejected changes. The methods that settle changes return the events for them. */
export interface Outbox {
  pending(storeName?: string, key?: IDBValidKey): (Change & { id: number })[];
  rejected(): RejectedChange[];
  record(change: Change): void;
  /** Stores a copy from the backend. As in real sync, it waits while the document has pending changes. */
  receive(storeName: string, row: Row): void;
  acknowledge(storeName?: string, key?: IDBValidKey): SyncEvent[];
  reject(storeName: string, key: IDBValidKey, cause: RejectionCause): SyncEvent[];
  takeRejected(id: number): RejectedChange | undefined;
}

export function createOutbox(storeOf: (name: string) => Store): Outbox {
  let changes: (Change & { id: number })[] = [];
  let rejected: RejectedChange[] = [];
  let lastId = 0;

  const pending: Outbox['pending'] = (storeName, key) =>
    changes.filter(
      (change) =>
        (storeName === undefined || change.storeName === storeName) &&
        (key === undefined || keyId(change.key) === keyId(key)),
    );

  function take(storeName?: string, key?: IDBValidKey): typeof changes {
    const taken = pending(storeName, key);
    changes = changes.filter((change) => !taken.includes(change));
    return taken;
  }

  return {
    pending,
    rejected: () => rejected,
    record: (change) => void changes.push({ ...change, id: ++lastId }),
    receive(storeName, row) {
      const [oldest] = pending(storeName, row.key);
      if (oldest) oldest.base = row.value;
      else storeOf(storeName).set(row);
    },
    acknowledge: (...document) =>
      take(...document).map(({ storeName, key, operation }) => ({
        type: 'pushed',
        storeName,
        key,
        operation,
      })),
    reject(storeName, key, cause) {
      const taken = take(storeName, key);
      if (!taken.length)
        throw new Error(`${keyId(key)} in store "${storeName}" has no pending change to reject`);
      storeOf(storeName).set({ key, value: taken[0].base });
      rejected = [...rejected, ...taken.map((change) => ({ ...change, cause }))];
      return taken.map(({ id }) => ({ type: 'rejected', storeName, key, id, cause }));
    },
    takeRejected(id) {
      const found = rejected.find((change) => change.id === id);
      if (found) rejected = rejected.filter((change) => change !== found);
      return found;
    },
  };
}
