import type { WriteTransaction } from '../../db/connection.js';
import type { Journal } from '../../db/journal.js';
import { OFFSETS, OUTBOX } from '../../db/schema.js';
import { documentId } from '../../protocol/change.js';
import { inPlaceOf } from '../documents.js';
import { randomId } from '../leadership.js';
import { revised, type StoredChange } from '../rows.js';
import type { Term } from '../term.js';

/** What a term reads once before it pushes. */
export interface PushSetup {
  /** Begins this database's idempotency keys. */
  clientId: string;
  /** Changes up to this id may have been sent without a `sent` mark, by a leader that did not coalesce. */
  unmarked: number;
}

export const setUpPush = ({ write, settings }: Term): Promise<PushSetup> =>
  write([], async (tx) => {
    const offsets = tx.objectStore(OFFSETS);
    const stored: Partial<PushSetup> = (await offsets.get(['push'])) ?? {};
    const { clientId = randomId() } = stored;
    let unmarked = settings.coalesce ? (stored.unmarked ?? 0) : Infinity;
    if (settings.coalesce && unmarked === Infinity) {
      unmarked = ((await tx.objectStore(OUTBOX).openKeyCursor(null, 'prev'))?.key as number | undefined) ?? 0;
    }
    if (unmarked !== stored.unmarked) await offsets.put({ clientId, unmarked }, ['push']);
    return { clientId, unmarked };
  });

/**
 * Reads a change that is about to be sent, after merging into it the changes that directly follow it and are about
 * the same document. Any other document's change in between ends the run: it may be needed by what follows it.
 * Resolves to nothing if the change is gone, or if an `add` and a `delete` cancelled out.
 */
export async function claimCoalesced(
  tx: WriteTransaction,
  journal: Journal,
  id: number,
): Promise<StoredChange | undefined> {
  const outbox = tx.objectStore(OUTBOX);
  let change: StoredChange | undefined = await outbox.get(id);
  // synceddb's changes have no `base`, and no mark if it sent them.
  if (!change || change.sent || !('base' in change)) return change;
  const document = documentId(change.storeName, change.key);

  let cursor = await outbox.openCursor(IDBKeyRange.lowerBound(id, true));
  for (; cursor && change.operation !== 'delete'; cursor = await cursor.continue()) {
    const next: StoredChange = cursor.value;
    if (next.operation === 'add' || documentId(next.storeName, next.key) !== document) break;
    await cursor.delete();
    journal.pending(next);
    if (next.operation === 'delete' && change.operation === 'add') return void (await outbox.delete(id));
    change =
      next.operation === 'delete'
        ? { ...change, operation: 'delete', value: undefined, rival: undefined }
        : revised(change, { value: inPlaceOf(change, next) });
  }
  await outbox.put((change = { ...change, sent: true }), id);
  return change;
}
