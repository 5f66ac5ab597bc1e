import type { IDBPDatabase } from 'idb';
import type { Change } from '../protocol/change.js';
import { BY_DOCUMENT, CHANGES, startingWith } from './layout.js';
import { fromRecord, toRecord, type ChangeRecord, type PendingChange } from './pending-change.js';
import { deleteRecord, readRecord } from './shared-requests.js';
import { changesIn, isFull, type OutboxTransaction } from './transaction.js';

/** Names a document. Every change does. */
export type DocumentKey = Pick<Change, 'storeName' | 'key'>;

/** Adds a change, in the transaction of the app that made it. */
export const recordChange = (tx: IDBTransaction, change: Change): IDBRequest =>
  tx.objectStore(CHANGES).add(change);

const changeOf = (tx: OutboxTransaction, id: IDBValidKey, stored: ChangeRecord): PendingChange =>
  fromRecord(id, tx.unsaved?.get(id as number) ?? stored);

export async function readChange(tx: OutboxTransaction, id: number): Promise<PendingChange | undefined> {
  const record = await readRecord(tx, id);
  return record && changeOf(tx, id, record);
}

/** The oldest pending change of a document. */
export async function oldestChangeOf(
  tx: OutboxTransaction,
  { storeName, key }: DocumentKey,
): Promise<PendingChange | undefined> {
  const id = await changesIn(tx).index(BY_DOCUMENT).getKey([storeName, key]);
  return id === undefined ? undefined : changeOf(tx, id, await changesIn(tx).get(id));
}

async function changesWithin(
  tx: OutboxTransaction,
  range: IDBValidKey | IDBKeyRange,
): Promise<PendingChange[]> {
  const index = changesIn(tx).index(BY_DOCUMENT);
  const [ids, records] = await Promise.all([index.getAllKeys(range), index.getAll(range)]);
  return records.map((record, i) => changeOf(tx, ids[i], record));
}

/** All pending changes of a document, oldest first. */
export const changesOf = (tx: OutboxTransaction, { storeName, key }: DocumentKey): Promise<PendingChange[]> =>
  changesWithin(tx, [storeName, key]);

/** All pending changes of a store, document by document. */
export const changesInStore = (tx: OutboxTransaction, storeName: string): Promise<PendingChange[]> =>
  changesWithin(tx, startingWith(storeName));

/** Adds a change behind all others, under a new id. */
export async function appendChange(tx: OutboxTransaction, change: PendingChange): Promise<void> {
  tx.journal.changeAdded(change);
  await changesIn(tx).add(toRecord(change));
}

/** The change that was made next after this one, of whichever document. */
export async function changeAfter(tx: OutboxTransaction, id: number): Promise<PendingChange | undefined> {
  const cursor = await changesIn(tx).openCursor(IDBKeyRange.lowerBound(id, true));
  return cursor ? changeOf(tx, cursor.key, cursor.value) : undefined;
}

export async function saveChange(tx: OutboxTransaction, change: PendingChange): Promise<void> {
  const record = toRecord(change);
  tx.unsaved?.set(change.id, isFull(tx) ? record : undefined);
  if (!isFull(tx)) await changesIn(tx).put(record, change.id);
}

export function removeChange(tx: OutboxTransaction, change: PendingChange): Promise<void> {
  tx.journal.changeRemoved(change);
  tx.unsaved?.set(change.id, undefined);
  return deleteRecord(tx, change.id);
}

export async function hasChangesIn(tx: OutboxTransaction, storeName: string): Promise<boolean> {
  return (await changesIn(tx).index(BY_DOCUMENT).getKey(startingWith(storeName))) !== undefined;
}

/** The id of the newest change, or 0 if there is none. */
export async function newestChangeId(tx: OutboxTransaction): Promise<number> {
  const cursor = await changesIn(tx).openKeyCursor(null, 'prev');
  return (cursor?.key as number | undefined) ?? 0;
}

/** Up to `limit` of the changes that follow an id, oldest first. */
export async function listChanges(
  db: IDBPDatabase,
  afterId: number,
  limit: number,
): Promise<PendingChange[]> {
  const range = IDBKeyRange.lowerBound(afterId, true);
  const { store, done } = db.transaction(CHANGES);
  const [ids, records] = await Promise.all([
    store.getAllKeys(range, limit),
    store.getAll(range, limit),
    done,
  ]);
  return records.map((record, i) => fromRecord(ids[i], record));
}

export const countChangesOf = (db: IDBPDatabase, { storeName, key }: DocumentKey): Promise<number> =>
  db.countFromIndex(CHANGES, BY_DOCUMENT, [storeName, key]);

export const countChanges = (db: IDBPDatabase): Promise<number> => db.count(CHANGES);

/** The id of a document's oldest pending change. */
export const oldestChangeId = (
  db: IDBPDatabase,
  { storeName, key }: DocumentKey,
): Promise<number | undefined> =>
  db.getKeyFromIndex(CHANGES, BY_DOCUMENT, [storeName, key]) as Promise<number | undefined>;
