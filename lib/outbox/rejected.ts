import type { Change, RejectedChange } from '../protocol/change.js';
import { RECORDS } from './records.js';
import { changesIn, type OutboxTransaction } from './transaction.js';

/** An id for a change that was never pending. It comes from the same counter, so that no two share one. */
export async function newRejectedId(
  tx: OutboxTransaction,
  { operation, storeName, key }: Change,
): Promise<number> {
  const id = await changesIn(tx).add({ operation, storeName, key });
  await changesIn(tx).delete(id);
  return id as number;
}

/** Lists a change, or with `undefined` takes it off the list, and tells every tab. */
export function setRejected(
  tx: OutboxTransaction,
  id: number,
  change: RejectedChange | undefined,
): Promise<void> {
  tx.journal.bookkeepingChanged();
  return RECORDS.rejected.set(tx, [id], change);
}
