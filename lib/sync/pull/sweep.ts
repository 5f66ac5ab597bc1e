// After a pass over all of a store's documents, the rows that it did not list are removed.
import { oldestChangeOf } from '../../outbox/changes.js';
import { dropHeldCopy, heldCopiesOf } from '../../outbox/held-copies.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { DELETED, isFromBackend, isTombstone } from '../../protocol/documents.js';
import { keyId } from '../../protocol/keys.js';
import { storePulledCopy } from '../documents/store-copy.js';
import { releaseId, remoteIdOf } from '../ids/key-map.js';
import type { Leadership } from '../leader/leadership.js';
import { confirmGone, type Unlisted } from './confirm-gone.js';
import type { News } from './news.js';
import { storePage } from './store-page.js';

/** Rows are read and removed so many at a time, so that memory does not grow with their size. */
const ROWS_AT_ONCE = 100;

export interface Pass {
  storeName: string;
  listedKeys: IDBValidKey[];
  /** The documents that were written while it ran. */
  news: News;
  /** Pages that follow a cursor cannot shift under deletes. Other pages can, so what they miss needs confirming. */
  followsCursor: boolean;
}

const inChunks = <T>(items: T[]): T[][] =>
  Array.from({ length: Math.ceil(items.length / ROWS_AT_ONCE) }, (_, i) =>
    items.slice(i * ROWS_AT_ONCE, (i + 1) * ROWS_AT_ONCE),
  );

/** A row that the app put there itself, in an upgrade or an untracked write, is not the backend's to remove. */
async function findUnlisted(
  { db, settings }: Leadership,
  storeName: string,
  listed: Set<string>,
): Promise<Unlisted[]> {
  function idOf(key: IDBValidKey, row: unknown): IDBValidKey | undefined {
    if (settings.backend.assignsIds) return remoteIdOf(row);
    return isFromBackend(row, settings.updatedAtAttribute) ? key : undefined;
  }
  const unlisted: Unlisted[] = [];
  for (const keys of inChunks((await db.getAllKeys(storeName)).filter((key) => !listed.has(keyId(key))))) {
    const { store, done } = db.transaction(storeName);
    const [rows] = await Promise.all([Promise.all(keys.map((key) => store.get(key))), done]);
    keys.forEach((key, i) => {
      const id = idOf(key, rows[i]);
      if (id !== undefined) unlisted.push({ key, id });
    });
  }
  return unlisted;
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
  const unlisted = await findUnlisted(leader, storeName, listed);
  const gone = followsCursor
    ? unlisted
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
