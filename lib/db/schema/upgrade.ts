// The upgrade that makes a database match its declaration.
import { unwrap, type IDBPTransaction } from 'idb';
import { migrateOutbox } from '../../outbox/migrate.js';
import { entriesIn } from '../../outbox/shared-requests.js';
import type { WriteTransaction } from '../../outbox/transaction.js';
import { isTombstone, SYNC_FIELDS } from '../../protocol/documents.js';
import { readKeyPath, textOf, type KeyPath } from '../../protocol/keys.js';
import { isEqual, isFields } from '../../protocol/values.js';
import { missingIndexesOf, outdatedIndexesOf, type StoreShape } from './shapes.js';

/** By version and by store: what turns a document of the version before into one of this. `null` deletes the store. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a document of an earlier version has no type any more
export type Migrations = Record<number, Record<string, ((old: any) => unknown) | null>>;

export interface Target {
  shapes: Map<string, StoreShape>;
  migrations: Migrations;
  stampField: string;
}

type Upgrade = IDBPTransaction<unknown, string[], 'versionchange'>;
type Migrate = (document: unknown, key: IDBValidKey) => unknown;

const ROWS_AT_ONCE = 1000;

/** The app's function, which need not know of sync's own fields, and must not change a key. `name` is for errors. */
function checked(
  migrate: (old: unknown) => unknown,
  name: string,
  keyPath: KeyPath | null,
  stampField: string,
): Migrate {
  return (old, key) => {
    if (old === undefined || isTombstone(old)) return old;
    const kept = isFields(old)
      ? [...SYNC_FIELDS, stampField].filter((field) => field in old).map((field) => [field, old[field]])
      : [];
    const oldKey = keyPath === null ? undefined : readKeyPath(old, keyPath);
    try {
      const next = migrate(old);
      if (next === undefined || next instanceof Promise)
        throw new TypeError('it must return the document, and cannot be async');
      if (keyPath !== null && !isEqual(readKeyPath(next, keyPath), oldKey))
        throw new TypeError('it cannot change the key');
      return isFields(next) ? { ...next, ...Object.fromEntries(kept) } : next;
    } catch (cause) {
      throw new Error(`${name} failed on "${textOf(key)}": ${(cause as Error)?.message ?? cause}`, { cause });
    }
  };
}

async function migrateRows(tx: Upgrade, storeName: string, migrate: Migrate): Promise<void> {
  const store = tx.objectStore(storeName);
  // The requests that follow tell of a failure, so none of these needs a promise of its own.
  const raw = unwrap(store);
  let rows = await entriesIn<IDBValidKey, unknown>(store as never, null, ROWS_AT_ONCE);
  while (rows.length > 0) {
    for (const [key, row] of rows) raw.put(migrate(row, key), raw.keyPath === null ? key : undefined);
    rows = await entriesIn(store as never, IDBKeyRange.lowerBound(rows.at(-1)![0], true), ROWS_AT_ONCE);
  }
}

async function runMigration(
  tx: Upgrade,
  version: number,
  storeName: string,
  { migrations, stampField }: Target,
): Promise<void> {
  const step = migrations[version][storeName];
  if (!tx.db.objectStoreNames.contains(storeName)) return;
  if (step === null) return tx.db.deleteObjectStore(storeName);
  const migrate = checked(
    step,
    `migrations.${version}.${storeName}`,
    tx.objectStore(storeName).keyPath,
    stampField,
  );
  // First, as it needs the rows as they were.
  await migrateOutbox({ idb: tx as unknown as WriteTransaction }, storeName, migrate);
  await migrateRows(tx, storeName, migrate);
}

/** Rejects if something cannot be done. The transaction must then be aborted. */
export async function upgradeTo(target: Target, tx: Upgrade, oldVersion: number): Promise<void> {
  const { db } = tx;
  const storeOf = (name: string): IDBObjectStore => unwrap(tx.objectStore(name));
  // Indexes go before the migrations and come after them, as a unique one may fit only one shape of the documents.
  for (const [name, shape] of target.shapes) {
    if (!db.objectStoreNames.contains(name)) continue;
    for (const index of outdatedIndexesOf(storeOf(name), shape)) storeOf(name).deleteIndex(index.name);
  }
  const versions = Object.keys(target.migrations)
    .map(Number)
    .filter((version) => version > oldVersion);
  for (const version of versions.sort((a, b) => a - b)) {
    for (const storeName of Object.keys(target.migrations[version]))
      await runMigration(tx, version, storeName, target);
  }
  for (const [name, shape] of target.shapes) {
    if (!db.objectStoreNames.contains(name)) db.createObjectStore(name, { keyPath: shape.keyPath });
    if (!isEqual(storeOf(name).keyPath, shape.keyPath))
      throw new Error(
        `Store "${name}" has another key. To make it anew and pull it again, set migrations.${db.version}.${name} to null`,
      );
    for (const { name: index, keyPath, ...options } of missingIndexesOf(storeOf(name), shape))
      storeOf(name).createIndex(index, keyPath, options);
  }
}
