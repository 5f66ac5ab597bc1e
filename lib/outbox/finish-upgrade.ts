// Acts on the notes that an upgrade has left.
import type { IDBPDatabase } from 'idb';
import type { PendingChange } from '../document/change.js';
import { afterUpgrade } from '../document/upgrades.js';
import { documentId } from '../protocol/change.js';
import { readKeyPath } from '../protocol/keys.js';
import { isEqual } from '../protocol/values.js';
import { fromRecord, toRecord } from './change-record.js';
import { allTables, RECORDS, type AnyTable, type StoreFate } from './records.js';
import { changesIn, type OutboxReading } from './transaction.js';

/** So that the store is pulled from the start. */
async function forgetPull(tx: OutboxReading, storeName: string): Promise<void> {
  const tables = allTables().filter(({ lifetime }) => lifetime.ofPull);
  await Promise.all(tables.map((table) => table.clear(tx, storeName)));
}

async function renameIn(tx: OutboxReading, table: AnyTable, newNames: Map<string, string>): Promise<void> {
  // All are taken out before any is put back, as two stores may have swapped their names.
  const oldNames = [...newNames.keys()];
  const entries = (await Promise.all(oldNames.map((name) => table.entries(tx, table.rangeOf(name))))).flat();
  await Promise.all(oldNames.map((name) => table.clear(tx, name)));
  await Promise.all(
    entries.map(([key, value]) => table.set(tx, key.with(0, newNames.get(key[0] as string)!), value)),
  );
}

async function renameBookkeeping(tx: OutboxReading, newNames: Map<string, string>): Promise<void> {
  const tables = allTables().filter(({ lifetime }) => lifetime.perStore);
  await Promise.all(tables.map((table) => renameIn(tx, table, newNames)));
  for (const change of await RECORDS.rejected.getAll(tx)) {
    const storeName = newNames.get(change.storeName);
    if (storeName !== undefined) await RECORDS.rejected.set(tx, [change.id], { ...change, storeName });
  }
}

/** Whether a change's key no longer names a row, because its store has another key path now. */
function hasLostRow({ idb }: OutboxReading, change: PendingChange, { oldKeyPath }: StoreFate): boolean {
  if (!idb.objectStoreNames.contains(change.storeName)) return false;
  const { keyPath } = idb.objectStore(change.storeName);
  if (keyPath === null || isEqual(keyPath, oldKeyPath)) return change.hasLostRow;
  return !isEqual(readKeyPath(change.value ?? change.base, keyPath), change.key);
}

/** Adapts the pending changes to their stores, and resolves to those of each document. */
async function adaptChanges(tx: OutboxReading, fates: StoreFate[]): Promise<PendingChange[][]> {
  const byDocument = new Map<string, PendingChange[]>();
  for await (const cursor of changesIn(tx)) {
    const stored = fromRecord(cursor.key, cursor.value);
    const fate = fates.find(({ oldName }) => oldName === stored.storeName);
    if (!fate) continue;
    const change = { ...stored, storeName: fate.name ?? fate.oldName };
    change.hasLostRow = hasLostRow(tx, change, fate);
    if (change.storeName !== stored.storeName || change.hasLostRow !== stored.hasLostRow)
      await cursor.update(toRecord(change));
    const name = documentId(change.storeName, change.key);
    if (!byDocument.has(name)) byDocument.set(name, []);
    byDocument.get(name)!.push(change);
  }
  return [...byDocument.values()];
}

/** Adds a change for a row that the upgrade has rewritten, or the backend would end on the old shape. */
async function pushIfRewritten(tx: OutboxReading, changes: PendingChange[]): Promise<void> {
  const newest = changes.at(-1)!;
  const { id, operation, storeName, key } = newest;
  if (operation === 'delete' || newest.hasLostRow || !tx.idb.objectStoreNames.contains(storeName)) return;
  const oldRow = (await RECORDS.oldRow.get(tx, id)) ?? newest.value;
  const [row, history = [], saves = []] = await Promise.all([
    tx.idb.objectStore(storeName).get(key),
    RECORDS.history.get(tx, storeName, key),
    RECORDS.saves.get(tx, storeName, key),
  ]);
  if (row === undefined || isEqual(row, oldRow)) return;
  const [earlier, rewriting] = afterUpgrade({ row, changes, history, saves, held: undefined }, oldRow, row);
  await Promise.all(earlier.map((change) => changesIn(tx).put(toRecord(change), change.id)));
  await changesIn(tx).add(toRecord(rewriting));
}

async function actOnNotes(tx: OutboxReading): Promise<void> {
  let changesByDocument: PendingChange[][] = [];
  for (const fates of await RECORDS.fates.getAll(tx)) {
    const emptied = fates.filter(({ name, wasCleared }) => name === undefined || wasCleared);
    await Promise.all(emptied.map(({ oldName }) => forgetPull(tx, oldName)));
    const renamed = fates.filter(({ name, oldName }) => name !== undefined && name !== oldName);
    if (renamed.length)
      await renameBookkeeping(tx, new Map(renamed.map(({ oldName, name }) => [oldName, name!])));
    changesByDocument = await adaptChanges(tx, fates);
  }
  for (const changes of changesByDocument) await pushIfRewritten(tx, changes);
  await Promise.all([RECORDS.fates.clear(tx), RECORDS.oldRow.clear(tx)]);
}

export const hasUpgradeNotes = async (db: IDBPDatabase): Promise<boolean> =>
  (await RECORDS.fates.findAll(db)).length > 0;

/** Brings the outbox in line with what an upgrade has done to the app's stores. */
export async function finishUpgrade(db: IDBPDatabase): Promise<void> {
  const idb = db.transaction([...db.objectStoreNames], 'readwrite');
  await Promise.all([actOnNotes({ idb }), idb.done]);
}
