import type { WriteTransaction } from '../../db/connection.js';
import { OFFSETS, OUTBOX, startingWith } from '../../db/schema.js';
import type { StoredChange } from '../rows.js';

// Requests that the jobs of one group commit share, since a request costs far more than a row.

/** Consecutive ids of the outbox, and the one request for them all. */
interface Run<T> {
  first: number;
  last: number;
  result: Promise<T>;
}

function inRuns<T>(
  request: (tx: WriteTransaction, range: IDBKeyRange) => Promise<T>,
): (tx: WriteTransaction, id: number) => Run<T> {
  const growing = new WeakMap<WriteTransaction, Run<T>>();
  return (tx, id) => {
    const latest = growing.get(tx);
    if (latest?.last === id - 1) return Object.assign(latest, { last: id });
    const run: Run<T> = {
      first: id,
      last: id,
      // Once the other jobs have begun.
      result: Promise.resolve().then(() => {
        growing.delete(tx);
        return request(tx, IDBKeyRange.bound(id, run.last));
      }),
    };
    growing.set(tx, run);
    return run;
  };
}

const reading = /* @__PURE__ */ inRuns((tx, range) => tx.objectStore(OUTBOX).getAll(range));
const deleting = /* @__PURE__ */ inRuns((tx, range) => tx.objectStore(OUTBOX).delete(range));
const holding = /* @__PURE__ */ new WeakMap<WriteTransaction, Promise<unknown>>();

export async function readChange(tx: WriteTransaction, id: number): Promise<StoredChange | undefined> {
  const run = reading(tx, id);
  const changes = await run.result;
  // With a gap, the positions do not tell the ids.
  return changes.length > run.last - run.first ? changes[id - run.first] : tx.objectStore(OUTBOX).get(id);
}

export const deleteChange = (tx: WriteTransaction, id: number): Promise<void> => deleting(tx, id).result;

/** Resolves to `undefined` if no copy of any document was held when the group began. */
export function holdsAny(tx: WriteTransaction): Promise<unknown> {
  if (!holding.has(tx)) holding.set(tx, tx.objectStore(OFFSETS).getKey(startingWith('held')));
  return holding.get(tx)!;
}
