import {
  connect,
  filter,
  identity,
  ignoreElements,
  merge,
  pairwise,
  tap,
  type MonoTypeOperatorFunction,
} from 'rxjs';
import { reread } from '../../db/reread.js';
import { changesOf, readChange, saveChange, type DocumentKey } from '../../outbox/changes.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, isSameDocument } from '../../protocol/change.js';
import { coalesce, mayCoalesce } from './coalesce.js';
import { asFormConflict } from './forms.js';
import type { Pusher } from './pusher.js';

async function compactDocument(pusher: Pusher, tx: OutboxTransaction, document: DocumentKey): Promise<void> {
  // The oldest is left to its attempt, which may have read it already.
  for (const { id } of (await changesOf(tx, document)).slice(1)) {
    const change = await readChange(tx, id);
    if (!change || !mayCoalesce(pusher, change) || (await asFormConflict(pusher.settings, tx, change)))
      continue;
    const coalesced = await coalesce(pusher, tx, change);
    if (coalesced && coalesced !== change) await saveChange(tx, coalesced);
  }
}

/** With `coalesce`, merges changes as they are written, so that one document's saves do not pile up while offline. */
export function compacting(pusher: Pusher): MonoTypeOperatorFunction<PendingChange> {
  if (!pusher.settings.coalesce) return identity;
  const wanted = new Map<string, DocumentKey>();

  async function compactWanted(): Promise<void> {
    for (const [id, document] of wanted) {
      wanted.delete(id);
      // What fails here is coalesced when its turn comes.
      await pusher.writeAlone([], (tx) => compactDocument(pusher, tx, document)).catch(() => {});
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
