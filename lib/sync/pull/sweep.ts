// After a pass over all of a store's documents, the rows that it did not list are removed.
import { oldestChangeOf } from '../../outbox/changes.js';
import { dropHeldCopy, heldCopiesOf } from '../../outbox/held-copies.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { DELETED, isTombstone } from '../../protocol/documents.js';
import { keyId } from '../../protocol/keys.js';
import { storePulledCopy } from '../documents/store-copy.js';
import { releaseId } from '../ids/key-map.js';
import type { Leadership } from '../leader/leadership.js';
import { confirmGone } from './confirm-gone.js';
import type { News } from './news.js';
import { storePage } from './store-page.js';
import { findUnlistedInOutbox, findUnlistedRows, inChunks } from './unlisted.js';

export interface Pass {
  storeName: string;
  listedKeys: IDBValidKey[];
  /** The documents that were written while it ran. */
  news: News;
}

async function removeUnlessWritten(
  { settings }: Leadership,
  tx: OutboxTransaction,
  { storeName, news }: Pass,
  key: IDBValidKey,
): Promise<void> {
  const document = { storeName, key };
  if ((await oldestChangeOf(tx, document)) || news.has(documentId(storeName, key))) return;
  if (settings.backend.assignsIds) await releaseId(tx, document);
  await storePulledCopy(settings, tx, document, DELETED);
}

async function dropUnlistedHeldCopies(
  leader: Leadership,
  storeName: string,
  listed: Set<string>,
): Promise<void> {
  await leader.write([], async (tx) => {
    const held = await heldCopiesOf(tx, storeName);
    const outdated = held.filter(({ key, copy }) => !listed.has(keyId(key)) && !isTombstone(copy));
    await Promise.all(outdated.map(({ key }) => dropHeldCopy(tx, { storeName, key })));
  });
}

/** For pages that follow a cursor. They cannot shift under deletes, so what they did not list is gone. */
export async function sweepAfterCursor(
  leader: Leadership,
  { storeName, listedKeys, news }: Pass,
): Promise<void> {
  const listed = new Set(listedKeys.map(keyId));
  const pending = await findUnlistedInOutbox(leader, storeName, listed);
  const unlisted = await findUnlistedRows(leader, storeName, listed);
  await dropUnlistedHeldCopies(leader, storeName, listed);
  for (const rows of inChunks([...unlisted, ...pending])) {
    // As tombstones, which are held for a document that is being written. If that write is refused, no later page
    // would remove the row; if it is taken, one replaces the tombstone.
    const documents = rows.map(({ id }) => ({ id, json: DELETED }));
    await storePage(leader, { storeName, documents, isLast: false, news });
  }
}

/**
 * For a list that is read whole at each poll. Its pages can shift, so what they missed needs confirming. A document
 * that is being written is left to the next pass. `isExact` says that the store held no unlisted row of the backend's.
 */
export async function sweepAfterList(leader: Leadership, pass: Pass): Promise<{ isExact: boolean }> {
  const { storeName, listedKeys, news } = pass;
  const listed = new Set(listedKeys.map(keyId));
  const unlisted = await findUnlistedRows(leader, storeName, listed);
  const suspects = unlisted.filter(({ key }) => !news.has(documentId(storeName, key)));
  const gone = await confirmGone(leader, storeName, suspects, listed);
  await dropUnlistedHeldCopies(leader, storeName, listed);
  for (const rows of inChunks(gone)) {
    await leader.write([storeName], (tx) =>
      Promise.all(rows.map(({ key }) => removeUnlessWritten(leader, tx, pass, key))),
    );
  }
  return { isExact: unlisted.length === 0 };
}
