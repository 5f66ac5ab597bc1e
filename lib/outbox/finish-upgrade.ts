import type { IDBPDatabase } from 'idb';
import { documentId, type RejectedChange } from '../protocol/change.js';
import { readKeyPath } from '../protocol/keys.js';
import { isEqual } from '../protocol/values.js';
import { BOOKKEEPING, CHANGES, startingWith } from './layout.js';
import { fromRecord, READY, revised, toRecord, type PendingChange } from './pending-change.js';
import type { WriteTransaction } from './transaction.js';
import { FATES, OLD_ROWS, type StoreFate } from './upgrade-notes.js';

/** The records that hold what was pulled into a store, besides its cursor. Pending changes still need the histories. */
const OF_THE_PULL = ['held', 'pulled', 'resync', 'listed', 'checkpoint', 'seen', 'view'];
/** All records whose key has a store's name in second place. */
const OF_A_STORE = [...OF_THE_PULL, 'history', 'params', 'computed', 'id-of', 'key-of', 'create'];

const recordsOf = (kinds: string[], storeName: string): (IDBKeyRange | string)[] => [
  storeName,
  ...kinds.map((kind) => startingWith(kind, storeName)),
];

/** So that the store is pulled from the start. */
async function forgetPull(tx: WriteTransaction, storeName: string): Promise<void> {
  await Promise.all(
    recordsOf(OF_THE_PULL, storeName).map((range) => tx.objectStore(BOOKKEEPING).delete(range)),
  );
}

async function renameBookkeeping(tx: WriteTransaction, newNames: Map<string, string>): Promise<void> {
  const store = tx.objectStore(BOOKKEEPING);
  // All are taken out before any is put back, as two stores may have swapped their names.
  const moved: [place: IDBValidKey, value: unknown][] = [];
  for (const [oldName, name] of newNames) {
    for (const range of recordsOf(OF_A_STORE, oldName)) {
      const [places, values] = await Promise.all([
        store.getAllKeys(range),
        store.getAll(range),
        store.delete(range),
      ]);
      places.forEach((place, i) =>
        moved.push([Array.isArray(place) ? place.with(1, name) : name, values[i]]),
      );
    }
  }
  await Promise.all(moved.map(([place, value]) => store.put(value, place)));

  for await (const cursor of store.iterate(startingWith('rejected'))) {
    const change: RejectedChange = cursor.value;
    const storeName = newNames.get(change.storeName);
    if (storeName !== undefined) await cursor.update({ ...change, storeName });
  }
}

/** Whether a change's key no longer names a row, because its store has another key path now. */
function hasLostRow(tx: WriteTransaction, change: PendingChange, { oldKeyPath }: StoreFate): boolean {
  if (!tx.objectStoreNames.contains(change.storeName)) return false;
  const { keyPath } = tx.objectStore(change.storeName);
  if (keyPath === null || isEqual(keyPath, oldKeyPath)) return change.hasLostRow;
  return !isEqual(readKeyPath(change.value ?? change.base, keyPath), change.key);
}

/** Adapts the pending changes to their stores, and resolves to the newest of each document. */
async function adaptChanges(tx: WriteTransaction, fates: StoreFate[]): Promise<PendingChange[]> {
  const newest = new Map<string, PendingChange>();
  for await (const cursor of tx.objectStore(CHANGES)) {
    const stored = fromRecord(cursor.key, cursor.value);
    const fate = fates.find(({ oldName }) => oldName === stored.storeName);
    if (!fate) continue;
    const change = { ...stored, storeName: fate.name ?? fate.oldName };
    change.hasLostRow = hasLostRow(tx, change, fate);
    if (change.storeName !== stored.storeName || change.hasLostRow !== stored.hasLostRow)
      await cursor.update(toRecord(change));
    newest.set(documentId(change.storeName, change.key), change);
  }
  return [...newest.values()];
}

/** Adds a change for a row that the upgrade has rewritten, or the backend would end on the old shape. */
async function pushIfRewritten(tx: WriteTransaction, newest: PendingChange): Promise<void> {
  const { id, operation, storeName, key } = newest;
  if (operation === 'delete' || newest.hasLostRow || !tx.objectStoreNames.contains(storeName)) return;
  const base: unknown = (await tx.objectStore(BOOKKEEPING).get([OLD_ROWS, id])) ?? newest.value;
  const value: unknown = await tx.objectStore(storeName).get(key);
  if (value === undefined || isEqual(value, base)) return;
  const fields = { value, base, baseIsKnown: true, stage: READY, pulledCopy: undefined, maybeSent: false };
  await tx.objectStore(CHANGES).add(toRecord(revised(newest, { ...fields, operation: 'put' })));
}

async function actOnNotes(tx: WriteTransaction): Promise<void> {
  const bookkeeping = tx.objectStore(BOOKKEEPING);
  const upgrades: StoreFate[][] = await bookkeeping.getAll(startingWith(FATES));
  let newestChanges: PendingChange[] = [];
  for (const fates of upgrades) {
    const emptied = fates.filter(({ name, wasCleared }) => name === undefined || wasCleared);
    await Promise.all(emptied.map(({ oldName }) => forgetPull(tx, oldName)));
    const renamed = fates.filter(({ name, oldName }) => name !== undefined && name !== oldName);
    if (renamed.length)
      await renameBookkeeping(tx, new Map(renamed.map(({ oldName, name }) => [oldName, name!])));
    newestChanges = await adaptChanges(tx, fates);
  }
  for (const change of newestChanges) await pushIfRewritten(tx, change);
  await Promise.all([bookkeeping.delete(startingWith(FATES)), bookkeeping.delete(startingWith(OLD_ROWS))]);
}

export const hasUpgradeNotes = async (db: IDBPDatabase): Promise<boolean> =>
  (await db.getKey(BOOKKEEPING, startingWith(FATES))) !== undefined;

/** Brings the outbox in line with what an upgrade has done to the app's stores. */
export async function finishUpgrade(db: IDBPDatabase): Promise<void> {
  const tx = db.transaction([...db.objectStoreNames], 'readwrite');
  await Promise.all([actOnNotes(tx), tx.done]);
}
