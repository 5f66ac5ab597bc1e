import type { WriteTransaction } from '../../db/connection.js';
import type { Journal } from '../../db/journal.js';
import { BY_DOCUMENT, OFFSETS, OUTBOX } from '../../db/schema.js';
import type { RejectedChange, RejectionCause } from '../../protocol/change.js';
import { isEqual } from '../../protocol/values.js';
import { inPlaceOf, isTombstone, merge, stampOf } from '../documents.js';
import type { Settings } from '../options.js';
import { changesOf, heldKey, revised, storeCopy, type StoredChange } from '../rows.js';
import { deleteChange, holdsAny } from './runs.js';

/** The oldest pending change of a document, as it was claimed, in the transaction that settles it. */
export interface Settling {
  tx: WriteTransaction;
  journal: Journal;
  id: number;
  change: StoredChange;
  settings: Pick<Settings, 'live' | 'idempotencyKeys'>;
}

/** The copy that the live feed brought for a pending change, if it is newer than a reply's. */
const newerThan = (copy: unknown, { remote }: StoredChange, { live }: Settling['settings']): unknown =>
  live && stampOf(copy) && stampOf(remote) > stampOf(copy) ? remote : undefined;

/** Rewrites a change for its next attempt, which thereby gets a new idempotency key. */
export async function revise({ tx, id, settings }: Settling, fields: Partial<StoredChange>): Promise<void> {
  const outbox = tx.objectStore(OUTBOX);
  const change: StoredChange | undefined = await outbox.get(id);
  if (!change) return;
  const remote = fields.base ? newerThan(fields.base, change, settings) : change.remote;
  await outbox.put(revised(change, { ...fields, remote }), id);
}

/** The change after `head`, rewritten to start from the backend's `copy` of it. */
function promoted(next: StoredChange, head: StoredChange, copy: unknown): Partial<StoredChange> {
  if (isTombstone(copy))
    return { base: undefined, operation: next.operation === 'delete' ? 'delete' : 'add' };
  // Only the app's function knows how to carry its result over to the next edit.
  if (head.resolved && next.operation === 'put') return { rival: copy };
  return { base: copy, value: merge(next.base, next.value, copy) };
}

/**
 * Removes an acknowledged change. The backend's `copy` becomes the base of the document's next change, or else the
 * row. Resolves to whether a held copy now waits for a poll.
 */
export async function acknowledge(
  { tx, journal, id, change, settings }: Settling,
  copy: unknown,
): Promise<boolean> {
  const { storeName, key } = change;
  const [outbox, offsets] = [tx.objectStore(OUTBOX), tx.objectStore(OFFSETS)];
  const place = heldKey(storeName, key);
  const [latest, , anyHeld] = await Promise.all([
    settings.live && outbox.get(id),
    deleteChange(tx, id),
    holdsAny(tx),
  ]);
  const [nextId, held] = await Promise.all([
    outbox.index(BY_DOCUMENT).getKey([storeName, key]),
    anyHeld && offsets.get(place),
  ]);
  journal.pending(change);

  // Held before the request went out, so older than its result. A replayed answer proves no such thing.
  const outdated = held !== undefined && !settings.idempotencyKeys && isEqual(held, change.remote);
  if (outdated) await offsets.delete(place);
  // Without a row, nothing else would tell the feed's late echo of an earlier write from news.
  if (settings.live && isTombstone(copy) && stampOf(copy) > stampOf(held)) await offsets.put(copy, place);

  const remote = newerThan(copy, latest || change, settings);
  if (nextId) {
    const next: StoredChange = await outbox.get(nextId);
    await outbox.put(revised(next, { ...promoted(next, change, copy), remote }), nextId);
    return false;
  }
  // A change that was never rewritten has the row's own value.
  const stored = !change.revision && (change.operation === 'delete' || isEqual(copy, change.value));
  const refusal = (remote || !stored) && (await storeCopy(tx, storeName, key, remote ?? copy));
  return !!refusal || (held !== undefined && !outdated);
}

/** Whether a later change of the document falls with a rejected one. */
const fallsWith = ({ operation }: StoredChange, head: StoredChange, { reason }: RejectionCause): boolean =>
  reason === 'deleted'
    ? operation === 'put'
    : reason === 'refused' || reason === 'unsendable'
      ? // Deleting what was never created could only hit someone else's document.
        head.operation === 'add' && operation === 'delete'
      : true;

/**
 * Moves a change to the rejected list, or drops it if the app said so and there is no `cause`. The row returns to
 * the newest known copy, unless a later change takes over. Resolves to what was rejected.
 */
export async function reject(
  { tx, journal, id, change: { storeName, key }, settings }: Settling,
  cause?: RejectionCause,
  replied?: unknown,
): Promise<RejectedChange[]> {
  let cursor = await changesOf(tx, storeName, key);
  if (cursor?.primaryKey !== id) return [];
  const head = cursor.value;
  const rejected: RejectedChange[] = [];
  do {
    if (cause) {
      const { operation, value, base } = cursor.value;
      const entry = { id: cursor.primaryKey as number, operation, storeName, key, value, base, cause };
      rejected.push(entry);
      await tx.objectStore(OFFSETS).put(entry, ['rejected', entry.id]);
      journal.rejected();
    }
    await cursor.delete();
    cursor = await cursor.continue();
  } while (cursor && cause && fallsWith(cursor.value, head, cause));
  journal.pending(head);

  const remote = replied ? (newerThan(replied, head, settings) ?? replied) : head.remote;
  if (cursor) {
    const { operation } = cursor.value;
    const fields: Partial<StoredChange> = { remote, rival: head.rival, value: inPlaceOf(head, cursor.value) };
    if ('base' in head) fields.base = head.base;
    if (head.operation === 'add' && operation === 'put') fields.operation = 'add';
    await cursor.update(revised(cursor.value, fields));
  } else if (remote !== undefined || 'base' in head || head.operation === 'add') {
    await storeCopy(tx, storeName, key, remote ?? head.rival ?? head.base);
  }
  return rejected;
}
