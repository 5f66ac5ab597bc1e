import { changeAfter, oldestChangeOf, removeChange } from '../../outbox/changes.js';
import { knownCopyOf, READY, revised, type PendingChange } from '../../outbox/pending-change.js';
import { isFull, type OutboxTransaction } from '../../outbox/transaction.js';
import { isSameDocument } from '../../protocol/change.js';
import { noteNeverCreated } from '../ids/settle.js';
import { asFormConflict } from './forms.js';
import { valueInPlaceOf } from './next-change.js';
import type { Pusher } from './pusher.js';

/** Whether a change is sure never to have been sent. synceddb's changes have no mark if it sent them. */
export const mayCoalesce = ({ unmarked }: Pusher, change: PendingChange): boolean =>
  change.id > unmarked && change.baseIsKnown && !change.maybeSent;

/** The change that directly follows, if it may be merged in. Another document's change may be needed by what follows it. */
async function mergeableAfter(
  { settings }: Pusher,
  tx: OutboxTransaction,
  change: PendingChange,
): Promise<PendingChange | undefined> {
  // With the quota full, the merged change could not be stored.
  if (change.operation === 'delete' || isFull(tx)) return undefined;
  const next = await changeAfter(tx, change.id);
  if (!next || next.operation === 'add' || !isSameDocument(change, next)) return undefined;
  const meetsPolicy = next.stage.is === 'in-conflict' || (await asFormConflict(settings, tx, next));
  return meetsPolicy ? undefined : next;
}

/** Merges into a change those that directly follow it. Gives nothing if an `add` and a `delete` cancel out. */
export async function coalesce(
  pusher: Pusher,
  tx: OutboxTransaction,
  first: PendingChange,
): Promise<PendingChange | undefined> {
  const { backend, storeOf } = pusher.settings;
  let change = first;
  for (;;) {
    const next = await mergeableAfter(pusher, tx, change);
    if (!next) return change;
    await removeChange(tx, next);
    if (next.operation === 'put') {
      change = revised(change, { value: valueInPlaceOf(change, next, storeOf(change.storeName).merge) });
    } else if (change.operation === 'put') {
      change = { ...change, operation: 'delete', value: undefined, base: knownCopyOf(change), stage: READY };
    } else {
      await removeChange(tx, change);
      const wasLastChange = backend.assignsIds && !(await oldestChangeOf(tx, change));
      if (wasLastChange) await noteNeverCreated(tx, change, 'it was deleted');
      return undefined;
    }
  }
}
