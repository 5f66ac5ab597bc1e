import { changeAfter, readChange, removeChange, saveChange } from '../../outbox/changes.js';
import { READY, revised, type PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { valueInPlaceOf } from './next-change.js';
import type { Pusher } from './pusher.js';

const isSameDocument = (a: PendingChange, b: PendingChange): boolean =>
  documentId(a.storeName, a.key) === documentId(b.storeName, b.key);

/**
 * Merges into a change those that directly follow it and are about the same document. Any other document's change
 * in between ends the run: it may be needed by what follows it. Gives nothing if an `add` and a `delete` cancel out.
 */
async function coalesce(tx: OutboxTransaction, first: PendingChange): Promise<PendingChange | undefined> {
  let change = first;
  while (change.operation !== 'delete') {
    const next = await changeAfter(tx, change.id);
    if (!next || next.operation === 'add' || !isSameDocument(change, next)) break;
    await removeChange(tx, next);
    if (next.operation === 'put') {
      change = revised(change, { value: valueInPlaceOf(change, next) });
    } else if (change.operation === 'put') {
      change = { ...change, operation: 'delete', value: undefined, stage: READY };
    } else {
      await removeChange(tx, change);
      return undefined;
    }
  }
  return change;
}

/** Reads a change that is about to be sent. Resolves to nothing if it has left the outbox. */
export const read = ({ write, unmarked }: Pusher, id: number): Promise<PendingChange | undefined> =>
  write([], async (tx) => {
    const stored = await readChange(tx, id);
    // synceddb's changes have no base, and no mark if it sent them.
    const mayCoalesce = id > unmarked && stored?.baseIsKnown && !stored.maybeSent;
    if (!mayCoalesce) return stored;

    const coalesced = await coalesce(tx, stored);
    if (!coalesced) return undefined;
    const change = { ...coalesced, maybeSent: true };
    await saveChange(tx, change);
    return change;
  });
