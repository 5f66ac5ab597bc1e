// Takes a change from the outbox when its turn has come, with those that `coalesce` merges into it.
import { connect, filter, identity, ignoreElements, merge, pairwise, tap } from 'rxjs';
import type { MonoTypeOperatorFunction } from 'rxjs';
import { reread } from '../../db/reread.js';
import type { PendingChange } from '../../document/change.js';
import { earlierReadingOf } from '../../document/forms.js';
import { changeAfter, changesOf, readChange } from '../../outbox/changes.js';
import { markAsSent } from '../../outbox/in-doubt.js';
import { saveEarlierPacks } from '../../outbox/packs/packed-records.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, isSameDocument, type DocumentKey } from '../../protocol/change.js';
import { applyEvent } from '../documents/apply.js';
import type { Pusher } from './pusher.js';

type Uses = Pick<Pusher, 'settings' | 'identity' | 'inDoubt' | 'writeTogether' | 'writeEvenIfFull'>;

/**
 * Resolves to the change as it was before this attempt, or to nothing if it has left the outbox. It is listed as
 * under way, so that a crash from here on leaves the doubt behind.
 */
export async function read(uses: Uses, id: number): Promise<PendingChange | undefined> {
  const { settings, inDoubt } = uses;
  const wasUnderWay = inDoubt.underWay.has(id);
  inDoubt.underWay.add(id);
  let taken: PendingChange | undefined;
  try {
    taken = await uses.writeTogether([], async (tx) => {
      let [change] = await Promise.all([readChange(tx, id), inDoubt.save(tx)]);
      if (!change) return undefined;
      await saveEarlierPacks(tx, change);
      if (earlierReadingOf(change, settings.rulesOf(change.storeName)))
        [change] = (await applyEvent(uses, tx, change, { is: 'turn' })).state.changes;
      const maybeSent = wasUnderWay || inDoubt.isMarked(change);
      if (settings.coalesce && !maybeSent && (await coalesceFrom(uses, tx, change)) > id)
        change = await readChange(tx, id);
      return change && { ...change, maybeSent };
    });
    return taken;
  } finally {
    if (!taken && !wasUnderWay) inDoubt.underWay.delete(id);
  }
}

/** Stores what an attempt that leaves its change pending has shown of it. */
export async function putBack(uses: Uses, change: PendingChange, mayBeApplied: boolean): Promise<void> {
  const { inDoubt, writeTogether } = uses;
  await writeTogether<unknown>([], (tx) =>
    mayBeApplied
      ? markAsSent(tx, change.id)
      : Promise.all([applyEvent(uses, tx, change, { is: 'not-applied', change }), inDoubt.save(tx)]),
  );
  inDoubt.underWay.delete(change.id);
}

/**
 * Merges a change with those of its document that directly follow it, and resolves to the id of the last of them.
 * Another document's change ends the run, as what follows may need it.
 */
async function coalesceFrom(uses: Uses, tx: OutboxTransaction, first: PendingChange): Promise<number> {
  let to = first.id;
  for (
    let next = await changeAfter(tx, to);
    next && isSameDocument(first, next);
    next = await changeAfter(tx, to)
  )
    to = next.id;
  if (to > first.id) await applyEvent(uses, tx, first, { is: 'coalesced', from: first.id, to });
  return to;
}

/** With `coalesce`, merges changes as they are written, so that one document's saves do not pile up while offline. */
export function compacting(uses: Uses): MonoTypeOperatorFunction<PendingChange> {
  if (!uses.settings.coalesce) return identity;
  const wanted = new Map<string, DocumentKey>();

  async function compact(tx: OutboxTransaction, document: DocumentKey): Promise<void> {
    let mergedUpTo = 0;
    // The oldest is left to its attempt, which may have read it already.
    for (const change of (await changesOf(tx, document)).slice(1)) {
      if (change.id > mergedUpTo && !uses.inDoubt.isMarked(change))
        mergedUpTo = await coalesceFrom(uses, tx, change);
    }
  }

  async function compactWanted(): Promise<void> {
    for (const [id, document] of wanted) {
      wanted.delete(id);
      // What fails here is coalesced when its turn comes.
      await uses.writeEvenIfFull([], (tx) => compact(tx, document)).catch(() => {});
    }
  }

  return connect((changes$) => {
    const compactions$ = changes$.pipe(
      pairwise(),
      filter(([previous, change]) => isSameDocument(previous, change)),
      tap(([, { storeName, key }]) => wanted.set(documentId(storeName, key), { storeName, key })),
      reread(compactWanted),
    );
    return merge(changes$, compactions$.pipe(ignoreElements()));
  });
}
