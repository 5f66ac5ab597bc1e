import { BOOKKEEPING, CHANGES } from '../layout.js';
import { packsFrom, recordsIn } from './pack.js';

/** Gives each packed change a record of its own, so that an upgrade need not know of packs. Then it calls `proceed`. */
export function unpackAll(upgrade: IDBTransaction, proceed: () => void): void {
  const request = upgrade.objectStore(BOOKKEEPING).openCursor(packsFrom(0));
  request.onsuccess = (): void => {
    const cursor = request.result;
    if (!cursor) return proceed();
    for (const { id, record } of recordsIn(cursor.value)) upgrade.objectStore(CHANGES).add(record, id);
    cursor.delete();
    cursor.continue();
  };
}
