// Nothing tells when an app's upgrade has made its last write. So it leaves notes, which are acted on once the
// database is open.
import { isEqual } from '../protocol/values.js';
import type { Change } from '../protocol/change.js';
import { BOOKKEEPING, BY_DOCUMENT, CHANGES } from './layout.js';
import { RECORDS, type StoreFate } from './records.js';

export function noteFates(upgrade: IDBTransaction, fates: StoreFate[]): void {
  upgrade.objectStore(BOOKKEEPING).put(fates, RECORDS.fates.placeOf(upgrade.db.version));
}

/**
 * Notes the rows that have pending changes, where the newest of those does not show the row already.
 * Then it calls `proceed`, from a request's event, in which the schema may still be changed.
 */
export function notePendingRows(upgrade: IDBTransaction, proceed: () => void): void {
  const request = upgrade.objectStore(CHANGES).index(BY_DOCUMENT).openCursor(null, 'prev');
  let previousDocument: IDBValidKey | undefined;
  request.onsuccess = (): void => {
    const cursor = request.result;
    if (!cursor) return proceed();
    const { storeName, key, value }: Change = cursor.value;
    const id = cursor.primaryKey as number;
    const isNewest = !isEqual(cursor.key, previousDocument);
    previousDocument = cursor.key;
    if (isNewest && upgrade.objectStoreNames.contains(storeName)) {
      const row = upgrade.objectStore(storeName).get(key);
      row.onsuccess = (): void => {
        if (!isEqual(row.result, value))
          upgrade.objectStore(BOOKKEEPING).put(row.result, RECORDS.oldRow.placeOf(id));
      };
    }
    cursor.continue();
  };
}
