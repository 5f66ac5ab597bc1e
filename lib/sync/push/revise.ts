import type { Work } from '../../db/transact.js';
import { readChange, saveChange } from '../../outbox/changes.js';
import { knownCopyOf, revised, type PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { stampOf } from '../../protocol/documents.js';
import { noteForeignChange } from '../documents/foreign-changes.js';
import { noteCopySeen } from '../documents/lost-copies.js';
import { noteView } from '../documents/view-changes.js';
import type { Attempt } from './pusher.js';

/** Runs the transaction that stores what the backend has said of a change. */
export function storeAnswer<T>({ pusher, entry, change, view }: Attempt, work: Work<T>): Promise<T> {
  // An id may have to be taken from another document.
  const write =
    pusher.settings.backend.assignsIds && change.operation === 'add' ? pusher.writeAlone : pusher.write;
  return write([change.storeName], async (tx) => {
    pusher.signals.news$.next(entry.document);
    const [result] = await Promise.all([work(tx), noteView(pusher, tx, change.storeName, view)]);
    return result;
  });
}

/** Notes what others changed between the copy that the change knew, and one that has arrived since. */
export async function noteNewerCopy(
  { pusher, change }: Attempt,
  tx: OutboxTransaction,
  arrived: unknown,
  known = knownCopyOf(change),
): Promise<void> {
  if (arrived === undefined || !tx.idb.objectStoreNames.contains(change.storeName)) return;
  const row: unknown = await tx.idb.objectStore(change.storeName).get(change.key);
  await noteCopySeen(pusher, tx, change.storeName, arrived);
  await noteForeignChange(pusher.settings, tx, change, { known, arrived, row });
}

/** The copy that the live feed brought for a pending change, if it is newer than the one in a reply. */
export function newerFromFeed({ pusher }: Attempt, { pulledCopy }: PendingChange, replied: unknown): unknown {
  const isNewer = pusher.settings.live && stampOf(replied) && stampOf(pulledCopy) > stampOf(replied);
  return isNewer ? pulledCopy : undefined;
}

/** Rewrites a change for its next attempt, which thereby gets a new idempotency key. */
export const revise = (attempt: Attempt, fields: Partial<PendingChange> = {}): Promise<void> =>
  storeAnswer(attempt, async (tx) => {
    const change = await readChange(tx, attempt.change.id);
    if (!change) return;
    const pulledCopy = fields.base ? newerFromFeed(attempt, change, fields.base) : change.pulledCopy;
    await saveChange(tx, revised(change, { ...fields, pulledCopy }));
  });

/** Rejects if this tab no longer leads. One that was frozen may get the reply to a change that is long settled. */
export const confirmLeadership = ({ pusher }: Attempt): Promise<void> => pusher.write([], async () => {});
