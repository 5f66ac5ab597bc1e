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
import { findUnlistedDeletes, findUnlistedRows, inChunks } from './unlisted.js';

export interface Pass {
  storeName: string;
  listedKeys: IDBValidKey[];
  /** The documents that were written while it ran. */
  news: News;
  /** Pages that follow a cursor cannot shift under deletes. Other pages can, so what they miss needs confirming. */
  followsCursor: boolean;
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

/** Removes the rows that a pass did not list. Resolves to whether the store now holds no other row of the backend's. */
export async function sweep(leader: Leadership, pass: Pass): Promise<{ isExact: boolean }> {
  const { storeName, news, followsCursor } = pass;
  const listed = new Set(pass.listedKeys.map(keyId));
  // Without a cursor, the next pass finds a row that has come back.
  const deletes = followsCursor ? await findUnlistedDeletes(leader, storeName, listed) : [];
  const unlisted = await findUnlistedRows(leader, storeName, listed);
  const gone = followsCursor
    ? [...unlisted, ...deletes]
    : await confirmGone(
        leader,
        storeName,
        unlisted.filter(({ key }) => !news.has(documentId(storeName, key))),
        listed,
      );

  await leader.write([], async (tx) => {
    const held = await heldCopiesOf(tx, storeName);
    const outdated = held.filter(({ key, copy }) => !listed.has(keyId(key)) && !isTombstone(copy));
    await Promise.all(outdated.map(({ key }) => dropHeldCopy(tx, { storeName, key })));
  });
  for (const rows of inChunks(gone)) {
    if (followsCursor) {
      // As tombstones, which are held for a document that is being written. If that write is refused, no later page
      // would remove the row; if it is taken, one replaces the tombstone.
      await storePage(leader, {
        storeName,
        documents: rows.map(({ id }) => ({ id, json: DELETED })),
        isLast: false,
        news,
      });
    } else {
      await leader.write([storeName], (tx) =>
        Promise.all(rows.map(({ key }) => removeUnlessWritten(leader, tx, pass, key))),
      );
    }
  }
  return { isExact: unlisted.length === 0 };
}
