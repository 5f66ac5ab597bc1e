// A request to IndexedDB costs far more than a row, so the jobs of one transaction share requests where they can.
import type { ChangeRecord } from './pending-change.js';
import { changesIn, type OutboxReading, type OutboxTransaction } from './transaction.js';

/** Consecutive ids of the outbox, and the one request for them all. */
interface IdRange<T> {
  first: number;
  last: number;
  result: Promise<T>;
}

/** Lets the calls for consecutive ids that are made in one go share one `request`. */
function byIdRange<T>(
  request: (tx: OutboxTransaction, range: IDBKeyRange) => Promise<T>,
): (tx: OutboxTransaction, id: number) => IdRange<T> {
  const growing = new WeakMap<OutboxTransaction, IdRange<T>>();
  return (tx, id) => {
    const latest = growing.get(tx);
    if (latest?.last === id - 1) {
      latest.last = id;
      return latest;
    }
    const range: IdRange<T> = {
      first: id,
      last: id,
      // Once the other jobs have begun.
      result: Promise.resolve().then(() => {
        growing.delete(tx);
        return request(tx, IDBKeyRange.bound(id, range.last));
      }),
    };
    growing.set(tx, range);
    return range;
  };
}

const reading = /* @__PURE__ */ byIdRange((tx, range) => changesIn(tx).getAll(range));
const deleting = /* @__PURE__ */ byIdRange((tx, range) => changesIn(tx).delete(range));

export async function readRecord(tx: OutboxTransaction, id: number): Promise<ChangeRecord | undefined> {
  const range = reading(tx, id);
  const records = await range.result;
  if (records.length === 0) return undefined;
  const hasGaps = records.length <= range.last - range.first;
  // With a gap, the positions do not tell the ids.
  return hasGaps ? changesIn(tx).get(id) : records[id - range.first];
}

export const deleteRecord = (tx: OutboxTransaction, id: number): Promise<void> => deleting(tx, id).result;

/** Makes `request` once in a transaction. Later callers get the same answer. */
export function oncePerTransaction<T>(request: (tx: OutboxReading) => T): (tx: OutboxReading) => T {
  const answers = new WeakMap<OutboxReading, T>();
  return (tx) => {
    if (!answers.has(tx)) answers.set(tx, request(tx));
    return answers.get(tx)!;
  };
}
