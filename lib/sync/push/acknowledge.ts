import { oldestChangeOf, readChange, removeChange, saveChange } from '../../outbox/changes.js';
import { dropHeldCopy, holdCopy, holdsAnyCopy, readHeldCopy } from '../../outbox/held-copies.js';
import { dropHistory } from '../../outbox/histories.js';
import { isFull, type OutboxTransaction } from '../../outbox/transaction.js';
import { isTombstone, stampOf } from '../../protocol/documents.js';
import { isEqual, versionOf } from '../../protocol/values.js';
import { noteCopySeen } from '../documents/lost-copies.js';
import { storeCopy } from '../documents/store-copy.js';
import { noteAcknowledged } from '../ids/settle.js';
import { forApp, valueToSend } from './as-sent.js';
import { asFormConflict, startsAfresh } from './forms.js';
import type { Outcome } from './lanes.js';
import { afterAcknowledged } from './next-change.js';
import type { Attempt } from './pusher.js';
import { newerFromFeed, noteNewerCopy, storeAnswer } from './revise.js';

/** Squares the document's held copy, if any, with the acknowledged `copy`. */
async function reviewHeldCopy(
  tx: OutboxTransaction,
  { pusher, change }: Attempt,
  copy: unknown,
): Promise<{ isStillHeld: boolean }> {
  const { idempotencyKeys, live, backend } = pusher.settings;
  // The row cannot be written now, and a held copy may be all that will bring it up to date.
  if (isFull(tx)) return { isStillHeld: false };
  const held = (await holdsAnyCopy(tx)) ? await readHeldCopy(tx, change) : undefined;
  // Held before the request went out, so older than its result. A replayed answer proves no such thing.
  const wasHeldBefore = !idempotencyKeys && isEqual(held, change.pulledCopy);
  // Without versions, nothing tells whether it is the newer one. If so, the backend lists it again.
  const isOutdated = held !== undefined && (wasHeldBefore || backend.unversioned);
  if (isOutdated) await dropHeldCopy(tx, change);
  // Without a row, nothing else would tell the feed's late echo of an earlier write from news.
  if (live && isTombstone(copy) && stampOf(copy) > stampOf(held)) await holdCopy(tx, change, copy);
  return { isStillHeld: held !== undefined && !isOutdated };
}

async function reviewHistory(tx: OutboxTransaction, attempt: Attempt, copy: unknown): Promise<void> {
  const { pusher, change } = attempt;
  if (startsAfresh(change)) return dropHistory(tx, change);
  // A copy that shows a write whose reply was lost may also show what others have changed since.
  const sent = valueToSend(change);
  if (pusher.settings.backend.unversioned && versionOf(copy) !== versionOf(sent))
    await noteNewerCopy(attempt, tx, copy, sent);
}

/** The backend's `copy` becomes the base of the document's next change, or else the row. */
async function storeAcknowledged(
  tx: OutboxTransaction,
  attempt: Attempt,
  copy: unknown,
): Promise<{ copyAwaitsPoll: boolean }> {
  const { pusher, change } = attempt;
  const { settings } = pusher;
  if (settings.backend.assignsIds) await noteAcknowledged(pusher, tx, change, copy);
  // The feed may have brought a copy while the request was under way.
  const latest = settings.live ? ((await readChange(tx, change.id)) ?? change) : change;
  const [, { isStillHeld }] = await Promise.all([
    removeChange(tx, change),
    reviewHeldCopy(tx, attempt, copy),
    reviewHistory(tx, attempt, copy),
    stampOf(copy) === stampOf(change.base) ? undefined : noteCopySeen(pusher, tx, change.storeName, copy),
  ]);
  const newer = newerFromFeed(attempt, latest, copy);

  const next = await oldestChangeOf(tx, change);
  if (next) {
    const { merge } = settings.storeOf(change.storeName);
    const successor =
      (await asFormConflict(settings, tx, next, copy)) ?? afterAcknowledged(change, next, copy, merge);
    await saveChange(tx, { ...successor, pulledCopy: newer });
    return { copyAwaitsPoll: false };
  }
  // A change that was never rewritten has the row's own value.
  const rowEqualsCopy =
    change.revision === 0 && (change.operation === 'delete' || isEqual(copy, change.value));
  if (change.hasLostRow || isFull(tx) || (rowEqualsCopy && !newer)) return { copyAwaitsPoll: isStillHeld };
  await noteNewerCopy(attempt, tx, newer, copy);
  const { refusal } = await storeCopy(tx, change, newer ?? copy);
  return { copyAwaitsPoll: isStillHeld || refusal !== undefined };
}

/** Removes a change that the backend has taken. `copy` is what the backend holds now. */
export async function acknowledge(attempt: Attempt, copy: unknown): Promise<Outcome> {
  const { pusher, change } = attempt;
  const { operation, storeName, key } = change;
  const { copyAwaitsPoll } = await storeAnswer(attempt, (tx) => storeAcknowledged(tx, attempt, copy));
  if (copyAwaitsPoll) pusher.signals.pollWanted$.next(storeName);
  pusher.report.event({ type: 'pushed', storeName, key, operation });
  pusher.tell(() => pusher.callbacks.onpushsuccess(forApp(change)));
  return { next: 'done' };
}
