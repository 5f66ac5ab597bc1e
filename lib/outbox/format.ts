// Format 2 is format 1 with packs. A tab of format 1 would not see them, and might send a document's later change
// first. It refuses a database that is marked 2, and it marks one 1 that has no mark. So an upgrade, which closes all
// other tabs, takes the mark away, and whichever comes first decides until the next upgrade: such a tab, or a pack.
import type { IDBPDatabase } from 'idb';
import { adoptSynceddb } from './adopt-synceddb.js';
import { BOOKKEEPING } from './layout.js';
import { RECORDS } from './records.js';
import { hidden } from './transaction.js';

const WITHOUT_PACKS = 1;
const WITH_PACKS = 2;

const FORMAT = /* @__PURE__ */ RECORDS.format.placeOf();
const UNDECIDED = /* @__PURE__ */ RECORDS.undecided.placeOf();

/** Refuses a database that a later release wrote, and takes over one from synceddb. */
export async function checkFormat(db: IDBPDatabase): Promise<void> {
  const { store, done } = db.transaction(BOOKKEEPING);
  const [format, isUndecided] = await Promise.all([store.get(FORMAT), store.get(UNDECIDED), done]);
  if (format > WITH_PACKS) {
    throw new Error(`Database "${db.name}" has format ${format}, newer than ${WITH_PACKS}: update synclane`);
  }
  if (format !== undefined || isUndecided) return;
  const tx = db.transaction([...db.objectStoreNames], 'readwrite');
  const adopting = adoptSynceddb(tx).then(() => tx.objectStore(BOOKKEEPING).put(WITHOUT_PACKS, FORMAT));
  await Promise.all([adopting, tx.done]);
}

function leaveFormatUndecided(upgrade: IDBTransaction): void {
  hidden(upgrade.objectStore(BOOKKEEPING).delete(FORMAT));
  hidden(upgrade.objectStore(BOOKKEEPING).put(true, UNDECIDED));
}

/** For the upgrade that makes the outbox. No change has been sent from it. */
export function markAsNew(upgrade: IDBTransaction): void {
  leaveFormatUndecided(upgrade);
  hidden(upgrade.objectStore(BOOKKEEPING).put(true, RECORDS.allMarked.placeOf()));
}

/** Takes the mark of a database without packs away. One from synceddb or a later release is left as it is. */
export function reopenFormat(upgrade: IDBTransaction): void {
  const format = hidden(upgrade.objectStore(BOOKKEEPING).get(FORMAT));
  format.onsuccess = (): void => {
    if (format.result === WITHOUT_PACKS || format.result === WITH_PACKS) leaveFormatUndecided(upgrade);
  };
}

/** The function that this returns has the answer once a later request of the transaction has succeeded. */
export function askWhetherToPack(tx: IDBTransaction): () => boolean {
  const [format, undecided] = [FORMAT, UNDECIDED].map((place) =>
    hidden(tx.objectStore(BOOKKEEPING).get(place)),
  );
  return () => (format.result === undefined ? undecided.result === true : format.result === WITH_PACKS);
}

export function notePacking(tx: IDBTransaction): void {
  hidden(tx.objectStore(BOOKKEEPING).put(WITH_PACKS, FORMAT));
}
