// Applies a store's migration to all that the internal stores hold of its documents. It runs within the upgrade, which
// has unpacked the packs.
import { knownCopyOf } from '../document/change.js';
import { migratedChange } from '../document/migration.js';
import { fromRecord, toRecord, type ChangeRecord } from './change-record.js';
import { BY_DOCUMENT, startingWith } from './layout.js';
import { allTables, RECORDS, type AnyTable } from './records.js';
import { bookkeepingIn, changesIn, type OutboxReading } from './transaction.js';

type MigrateOne = (document: unknown, key: IDBValidKey) => unknown;

async function newestCopyOf(tx: OutboxReading, storeName: string, key: IDBValidKey): Promise<unknown> {
  const oldest: ChangeRecord | undefined = await changesIn(tx).index(BY_DOCUMENT).get([storeName, key]);
  return oldest
    ? (knownCopyOf(fromRecord(0, oldest)) ?? oldest.value)
    : tx.idb.objectStore(storeName).get(key);
}

async function migrateTable(
  tx: OutboxReading,
  table: AnyTable,
  storeName: string,
  migrate: MigrateOne,
): Promise<void> {
  for await (const cursor of bookkeepingIn(tx).iterate(table.rangeOf(storeName))) {
    const key = (cursor.key as IDBValidKey[]).at(-1)!;
    const newest = await newestCopyOf(tx, storeName, key);
    await cursor.update(table.lifetime.migrated!(cursor.value, (document) => migrate(document, key), newest));
  }
}

async function migrateChanges(tx: OutboxReading, storeName: string, migrate: MigrateOne): Promise<void> {
  for await (const cursor of changesIn(tx).index(BY_DOCUMENT).iterate(startingWith(storeName))) {
    const change = fromRecord(cursor.primaryKey, cursor.value);
    const migrateThis = (document: unknown): unknown => migrate(document, change.key);
    await cursor.update(toRecord(migratedChange(change, migrateThis)));
    // Or the row would seem to have been rewritten by hand, and that would be pushed.
    const oldRow = await RECORDS.oldRow.get(tx, change.id);
    if (oldRow !== undefined) await RECORDS.oldRow.set(tx, [change.id], migrateThis(oldRow));
  }
}

async function migrateRejected(tx: OutboxReading, storeName: string, migrate: MigrateOne): Promise<void> {
  for (const change of await RECORDS.rejected.getAll(tx)) {
    if (change.storeName !== storeName) continue;
    const forms = (['value', 'base', 'remote'] as const).filter((name) => change[name] !== undefined);
    const migrated = forms.map((name) => [name, migrate(structuredClone(change[name]), change.key)]);
    await RECORDS.rejected.set(tx, [change.id], { ...change, ...Object.fromEntries(migrated) });
  }
}

/** The store's rows must still be as they were. */
export async function migrateOutbox(
  tx: OutboxReading,
  storeName: string,
  migrate: MigrateOne,
): Promise<void> {
  for (const table of allTables().filter(({ lifetime }) => lifetime.migrated))
    await migrateTable(tx, table, storeName, migrate);
  await migrateChanges(tx, storeName, migrate);
  await migrateRejected(tx, storeName, migrate);
}
