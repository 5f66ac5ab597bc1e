import type { IDBPDatabase } from 'idb';
import { readKeyPath, withKeyPath } from '../protocol/keys.js';
import { isEqual } from '../protocol/values.js';
import { OFFSETS, OUTBOX } from './schema.js';
import type { Change, RejectedChange } from '../protocol/change.js';

/** The version of what the two internal stores hold. A database without the mark comes from synceddb, or is new. */
const FORMAT = 1;

/** Refuses a database that a later release wrote, and takes over one that has no format yet. */
export async function checkFormat(db: IDBPDatabase): Promise<void> {
  const format: number | undefined = await db.get(OFFSETS, ['format']);
  if (format === undefined) await adopt(db);
  else if (format > FORMAT) {
    throw new Error(`Database "${db.name}" has format ${format}, newer than ${FORMAT}: update synclane`);
  }
}

/** synceddb records no key for a generated, nested or compound one. This finds those keys. */
async function adopt(db: IDBPDatabase): Promise<void> {
  const tx = db.transaction(db.objectStoreNames, 'readwrite');
  const offsets = tx.objectStore(OFFSETS);

  async function findKey(
    { storeName, value }: Change,
    after?: IDBValidKey,
  ): Promise<IDBValidKey | undefined> {
    if (!db.objectStoreNames.contains(storeName)) return;
    const store = tx.objectStore(storeName);
    const { keyPath } = store;
    const key = keyPath === null ? undefined : readKeyPath(value, keyPath);
    if (key !== undefined) return key as IDBValidKey;
    // Generated keys rise, so each search starts behind the previous find.
    for await (const row of store.iterate(after && IDBKeyRange.lowerBound(after, true))) {
      if (isEqual(row.value, keyPath === null ? value : withKeyPath(value, keyPath, row.key))) return row.key;
    }
  }

  async function repair(): Promise<void> {
    const generated = new Map<string, IDBValidKey>();
    for await (const cursor of tx.objectStore(OUTBOX)) {
      const change: Change = cursor.value;
      if (change.key !== undefined) continue;
      const key = await findKey(change, generated.get(change.storeName));
      if (key === undefined) {
        const cause = { reason: 'unsendable', message: 'synceddb recorded no key for it' } as const;
        const rejected: RejectedChange = { ...change, id: cursor.key as number, cause };
        await Promise.all([offsets.put(rejected, ['rejected', cursor.key]), cursor.delete()]);
      } else {
        generated.set(change.storeName, key);
        const { keyPath } = tx.objectStore(change.storeName);
        const value = keyPath === null ? change.value : withKeyPath(change.value, keyPath, key);
        await cursor.update({ ...change, key, value });
      }
    }
    await offsets.put(FORMAT, ['format']);
  }

  await Promise.all([repair(), tx.done]);
}
