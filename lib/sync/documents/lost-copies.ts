// A backend that is put back from a backup lacks writes that devices have seen. Those devices list their copies.
import { noteSeen } from '../../outbox/checkpoints.js';
import { addRejected, newRejectedId, readRejected } from '../../outbox/rejected.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, type Change, type RejectionCause } from '../../protocol/change.js';
import { stampOf } from '../../protocol/documents.js';
import { isLost } from '../../protocol/seen.js';
import type { LostRange } from '../../protocol/wire.js';
import type { Leadership } from '../leader/leadership.js';

const LOST: RejectionCause = {
  reason: 'lost',
  message: 'The backend was put back from a backup that lacks this copy',
};

/** Notes a copy that came outside a page, so that the next poll can ask whether the backend still has it. */
export async function noteCopySeen(
  { givesCheckpoints }: Leadership,
  tx: OutboxTransaction,
  storeName: string,
  copy: unknown,
): Promise<void> {
  const stamp = stampOf(copy);
  if (stamp && givesCheckpoints.get(storeName) !== false) await noteSeen(tx, storeName, stamp);
}

/** Lists the rows whose copies the backend has lost as rejected changes, before a resync replaces them. */
export async function listLostCopies(
  tx: OutboxTransaction,
  storeName: string,
  lost: LostRange[] = [],
): Promise<void> {
  if (lost.length === 0) return;
  const nameOf = ({ storeName, key, value }: Change): string =>
    `${documentId(storeName, key)} ${stampOf(value)}`;
  // A resync that is cut short may be told of the same loss again.
  const listed = new Set((await readRejected(tx)).filter(({ cause }) => cause.reason === 'lost').map(nameOf));
  for await (const { key, value } of tx.idb.objectStore(storeName)) {
    const change: Change = { operation: 'put', storeName, key, value };
    if (!isLost(stampOf(value), lost) || listed.has(nameOf(change))) continue;
    await addRejected(tx, { ...change, id: await newRejectedId(tx, change), cause: LOST });
  }
}
