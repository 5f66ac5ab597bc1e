// A request to IndexedDB costs far more than a row, so the jobs of one transaction share requests where they can.
import type { ChangeRecord } from './pending-change.js';
import { changesIn, type OutboxReading, type OutboxTransaction } from './transaction.js';

/** Consecutive ids of the outbox, and the one request for them all. */
interface IdRange<T> {
  last: number;
  result: Promise<T>;
}

/** Lets the calls for consecutive ids that are made in one go share one `request`. */
function byIdRange<T>(
  request: (tx: OutboxTransaction, range: IDBKeyRange) => Promise<T>,
): (tx: OutboxTransaction, id: number) => Promise<T> {
  const growing = new WeakMap<OutboxTransaction, IdRange<T>>();
  return (tx, id) => {
    const latest = growing.get(tx);
    if (latest?.last === id - 1) {
      latest.last = id;
      return latest.result;
    }
    const range: IdRange<T> = {
      last: id,
      // Once the other jobs have begun.
      result: Promise.resolve().then(() => {
        growing.delete(tx);
        return request(tx, IDBKeyRange.bound(id, range.last));
      }),
    };
    growing.set(tx, range);
    return range.result;
  };
}

const reading = /* @__PURE__ */ byIdRange(async (tx, range) => {
  const [ids, records] = await Promise.all([
    range.lower === range.upper ? [range.lower] : changesIn(tx).getAllKeys(range),
    changesIn(tx).getAll(range),
  ]);
  return new Map<unknown, ChangeRecord>(records.map((record, i) => [ids[i], record]));
});
const deleting = /* @__PURE__ */ byIdRange((tx, range) => changesIn(tx).delete(range));

export const readRecord = async (tx: OutboxTransaction, id: number): Promise<ChangeRecord | undefined> =>
  (await reading(tx, id)).get(id);

export const deleteRecord = (tx: OutboxTransaction, id: number): Promise<void> => deleting(tx, id);

/** Makes `request` once in a transaction. Later callers get the same answer. */
export function oncePerTransaction<T>(request: (tx: OutboxReading) => T): (tx: OutboxReading) => T {
  const answers = new WeakMap<OutboxReading, T>();
  return (tx) => {
    if (!answers.has(tx)) answers.set(tx, request(tx));
    return answers.get(tx)!;
  };
}
