import type { IDBPDatabase } from 'idb';
import { adoptSynceddb } from './adopt-synceddb.js';
import { BOOKKEEPING } from './layout.js';

/** The version of what the two internal stores hold. A database without the mark comes from synceddb, or is new. */
const FORMAT = 1;
const PLACE = ['format'];

/** Refuses a database that a later release wrote, and takes over one that has no format yet. */
export async function checkFormat(db: IDBPDatabase): Promise<void> {
  const format: number | undefined = await db.get(BOOKKEEPING, PLACE);
  if (format === undefined) {
    const tx = db.transaction([...db.objectStoreNames], 'readwrite');
    const adopting = adoptSynceddb(tx).then(() => tx.objectStore(BOOKKEEPING).put(FORMAT, PLACE));
    await Promise.all([adopting, tx.done]);
  } else if (format > FORMAT) {
    throw new Error(`Database "${db.name}" has format ${format}, newer than ${FORMAT}: update synclane`);
  }
}
