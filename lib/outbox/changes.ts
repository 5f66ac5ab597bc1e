// The pending changes. Each is a record of its own, or lies in a pack; nothing outside this folder can tell which.
import type { IDBPDatabase } from 'idb';
import type { PendingChange } from '../document/change.js';
import { documentId, type DocumentKey } from '../protocol/change.js';
import { fromRecord, toRecord, type ChangeRecord, type NumberedRecord } from './change-record.js';
import { BY_DOCUMENT, startingWith } from './layout.js';
import { currentPacks, packsFrom, recordsIn, storedPacks } from './packs/pack.js';
import { packedAfter, packedOf, readPacked, writePacked } from './packs/packed-records.js';
import { RECORDS } from './records.js';
import { deleteRecord, entriesAround, entriesIn, inOneGo, readRecord } from './shared-requests.js';
import { bookkeepingIn, changesIn, isFull, reading } from './transaction.js';
import type { OutboxReading, OutboxTransaction, RecordSource } from './transaction.js';

const changeOf = (tx: OutboxReading, { id, record }: NumberedRecord): PendingChange =>
  fromRecord(id, tx.unsaved?.records.get(id) ?? record);

/** Up to `limit` changes of both kinds, oldest first. */
const together = (tx: OutboxReading, kinds: NumberedRecord[][], limit?: number): PendingChange[] =>
  kinds
    .flat()
    .sort((a, b) => a.id - b.id)
    .slice(0, limit)
    .map((record) => changeOf(tx, record));

async function unpackedIn(
  source: RecordSource,
  range: IDBKeyRange,
  limit?: number,
): Promise<NumberedRecord[]> {
  return (await entriesIn<number, ChangeRecord>(source, range, limit)).map(([id, record]) => ({
    id,
    record,
  }));
}

export async function readChange(tx: OutboxReading, id: number): Promise<PendingChange | undefined> {
  const [unpacked, packed] = await Promise.all([readRecord(tx, id), readPacked(tx, id)]);
  const record = unpacked ?? packed;
  return record && changeOf(tx, { id, record });
}

/** For each document, at least the oldest `limit` of its changes that have a record of their own. */
const unpackedOf = /* @__PURE__ */ inOneGo(async (tx, asked: (DocumentKey & { limit: number })[]) => {
  const index = changesIn(tx).index(BY_DOCUMENT);
  const places = asked.map(({ storeName, key }) => [storeName, key]);
  let entries = await entriesAround<number, ChangeRecord | undefined>(index, places);
  if (!entries) {
    const idsOf = ({ limit }: { limit: number }, i: number): Promise<IDBValidKey[]> =>
      index.getAllKeys(places[i], limit === Infinity ? undefined : limit);
    const ids = new Set((await Promise.all(asked.map(idsOf))).flat() as number[]);
    entries = await Promise.all([...ids].map(async (id) => [id, await readRecord(tx, id)]));
  }
  const byDocument = new Map<string, NumberedRecord[]>();
  for (const [id, record] of entries) {
    if (!record) continue;
    const name = documentId(record.storeName, record.key);
    if (!byDocument.has(name)) byDocument.set(name, []);
    byDocument.get(name)!.push({ id, record });
  }
  return asked.map(({ storeName, key }) => byDocument.get(documentId(storeName, key)) ?? []);
});

/** The pending changes of a document, oldest first: all, or the first `limit`. */
export async function changesOf(
  tx: OutboxReading,
  document: DocumentKey,
  limit = Infinity,
): Promise<PendingChange[]> {
  const { storeName, key } = document;
  return together(
    tx,
    await Promise.all([unpackedOf(tx, { storeName, key, limit }), packedOf(tx, document)]),
    limit,
  );
}

export const oldestChangeOf = async (
  tx: OutboxReading,
  document: DocumentKey,
): Promise<PendingChange | undefined> => (await changesOf(tx, document, 1))[0];

/** All pending changes of a store, oldest first. */
export async function changesInStore(tx: OutboxReading, storeName: string): Promise<PendingChange[]> {
  const unpacked = unpackedIn(changesIn(tx).index(BY_DOCUMENT), startingWith(storeName));
  const changes = together(tx, await Promise.all([unpacked, packedAfter(tx, 0)]));
  return changes.filter((change) => change.storeName === storeName);
}

/** Up to `limit` of the changes that follow an id, oldest first. */
async function changesAfter(tx: OutboxReading, id: number, limit: number): Promise<PendingChange[]> {
  const unpacked = unpackedIn(changesIn(tx), IDBKeyRange.lowerBound(id, true), limit);
  return together(tx, await Promise.all([unpacked, packedAfter(tx, id, limit)]), limit);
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
  if (isFull(tx) && change.maybeSent) await RECORDS.allMarked.set(tx, [], undefined);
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

export async function hasAnyChange(tx: OutboxReading): Promise<boolean> {
  const found = await Promise.all([
    changesIn(tx).getAllKeys(null, 1),
    bookkeepingIn(tx).getAllKeys(packsFrom(0), 1),
  ]);
  return found.flat().length > 0;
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
  reading(db, async (tx) => {
    const [unpackedId, [packed]] = await Promise.all([
      changesIn(tx).index(BY_DOCUMENT).getKey([document.storeName, document.key]),
      packedOf(tx, document),
    ]);
    const id = Math.min((unpackedId as number | undefined) ?? Infinity, packed?.id ?? Infinity);
    return id === Infinity ? undefined : id;
  });
