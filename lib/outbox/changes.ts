// The pending changes. Each is a record of its own, or lies in a pack; nothing outside this folder can tell which.
import type { IDBPDatabase } from 'idb';
import type { DocumentKey } from '../protocol/change.js';
import { BY_DOCUMENT, startingWith } from './layout.js';
import { catalogOf } from './packs/catalog.js';
import { currentPacks, storedPacks } from './packs/list-packs.js';
import { recordsIn } from './packs/pack.js';
import { packedAfter, packedOf, readPacked, writePacked } from './packs/packed-records.js';
import { fromRecord, toRecord, type NumberedRecord, type PendingChange } from './pending-change.js';
import { deleteRecord, readRecord } from './shared-requests.js';
import {
  changesIn,
  isFull,
  reading,
  type OutboxReading,
  type OutboxTransaction,
  type RecordSource,
} from './transaction.js';

export type { DocumentKey };

const changeOf = (tx: OutboxReading, { id, record }: NumberedRecord): PendingChange =>
  fromRecord(id, tx.unsaved?.records.get(id) ?? record);

/** The changes of both kinds, oldest first. */
async function together(tx: OutboxReading, ...kinds: Promise<NumberedRecord[]>[]): Promise<PendingChange[]> {
  const records = (await Promise.all(kinds)).flat();
  return records.sort((a, b) => a.id - b.id).map((record) => changeOf(tx, record));
}

async function unpackedIn(
  source: RecordSource,
  range: IDBValidKey | IDBKeyRange,
  limit?: number,
): Promise<NumberedRecord[]> {
  const [ids, records] = await Promise.all([source.getAllKeys(range, limit), source.getAll(range, limit)]);
  return records.map((record, i) => ({ id: ids[i] as number, record }));
}

export async function readChange(tx: OutboxTransaction, id: number): Promise<PendingChange | undefined> {
  const [unpacked, packed] = await Promise.all([readRecord(tx, id), readPacked(tx, id)]);
  const record = unpacked ?? packed;
  return record && changeOf(tx, { id, record });
}

async function oldestIdOf(tx: OutboxReading, document: DocumentKey): Promise<number | undefined> {
  const [unpackedId, packed] = await Promise.all([
    changesIn(tx).index(BY_DOCUMENT).getKey([document.storeName, document.key]),
    packedOf(tx, document),
  ]);
  const id = Math.min((unpackedId as number | undefined) ?? Infinity, packed[0]?.id ?? Infinity);
  return id === Infinity ? undefined : id;
}

/** The oldest pending change of a document. */
export async function oldestChangeOf(
  tx: OutboxTransaction,
  document: DocumentKey,
): Promise<PendingChange | undefined> {
  const id = await oldestIdOf(tx, document);
  return id === undefined ? undefined : readChange(tx, id);
}

/** All pending changes of a document, oldest first. */
export function changesOf(tx: OutboxReading, document: DocumentKey): Promise<PendingChange[]> {
  const unpacked = unpackedIn(changesIn(tx).index(BY_DOCUMENT), [document.storeName, document.key]);
  return together(tx, unpacked, packedOf(tx, document));
}

/** All pending changes of a store, oldest first. */
export async function changesInStore(tx: OutboxReading, storeName: string): Promise<PendingChange[]> {
  const unpacked = unpackedIn(changesIn(tx).index(BY_DOCUMENT), startingWith(storeName));
  const changes = await together(tx, unpacked, packedAfter(tx, 0));
  return changes.filter((change) => change.storeName === storeName);
}

/** Up to `limit` of the changes that follow an id, oldest first. */
async function changesAfter(tx: OutboxReading, id: number, limit: number): Promise<PendingChange[]> {
  const unpacked = unpackedIn(changesIn(tx), IDBKeyRange.lowerBound(id, true), limit);
  return (await together(tx, unpacked, packedAfter(tx, id, limit))).slice(0, limit);
}

/** The change that was made next after this one, of whichever document. */
export const changeAfter = async (tx: OutboxReading, id: number): Promise<PendingChange | undefined> =>
  (await changesAfter(tx, id, 1))[0];

/** Adds a change behind all others, under a new id. */
export async function appendChange(tx: OutboxTransaction, change: PendingChange): Promise<void> {
  tx.journal.changeAdded(change);
  await changesIn(tx).add(toRecord(change));
}

export async function saveChange(tx: OutboxTransaction, change: PendingChange): Promise<void> {
  const record = toRecord(change);
  const { isPacked } = await writePacked(tx, change.id, record);
  if (isPacked) return;
  tx.unsaved?.records.set(change.id, isFull(tx) ? record : undefined);
  if (!isFull(tx)) await changesIn(tx).put(record, change.id);
}

export async function removeChange(tx: OutboxTransaction, change: PendingChange): Promise<void> {
  tx.journal.changeRemoved(change);
  tx.unsaved?.records.set(change.id, undefined);
  await Promise.all([deleteRecord(tx, change.id), writePacked(tx, change.id, null)]);
}

/** False only if the store has no pending change. */
export async function mayHaveChangesIn(tx: OutboxReading, storeName: string): Promise<boolean> {
  const [unpackedId, { storeNames }] = await Promise.all([
    changesIn(tx).index(BY_DOCUMENT).getKey(startingWith(storeName)),
    catalogOf(tx),
  ]);
  return unpackedId !== undefined || storeNames.has(storeName);
}

/** The id of the newest change, or 0 if there is none. */
export async function newestChangeId(tx: OutboxReading): Promise<number> {
  const cursor = await changesIn(tx).openKeyCursor(null, 'prev');
  let newest = (cursor?.key as number | undefined) ?? 0;
  for await (const pack of currentPacks(tx)) newest = Math.max(newest, recordsIn(pack).at(-1)!.id);
  return newest;
}

/** Up to `limit` of the changes that follow an id, oldest first. */
export const listChanges = (db: IDBPDatabase, afterId: number, limit: number): Promise<PendingChange[]> =>
  reading(db, (tx) => changesAfter(tx, afterId, limit));

export const countChangesOf = (db: IDBPDatabase, document: DocumentKey): Promise<number> =>
  reading(db, async (tx) => {
    const [unpacked, packed] = await Promise.all([
      changesIn(tx).index(BY_DOCUMENT).count([document.storeName, document.key]),
      packedOf(tx, document),
    ]);
    return unpacked + packed.length;
  });

export const countChanges = (db: IDBPDatabase): Promise<number> =>
  reading(db, async (tx) => {
    let count = await changesIn(tx).count();
    for await (const pack of storedPacks(tx)) count += recordsIn(pack).length;
    return count;
  });

/** The id of a document's oldest pending change. */
export const oldestChangeId = (db: IDBPDatabase, document: DocumentKey): Promise<number | undefined> =>
  reading(db, (tx) => oldestIdOf(tx, document));
