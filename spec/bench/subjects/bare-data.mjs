// Orders in idb alone.
import { openDB, unwrap } from 'idb';

export async function open(_indexes, prepare = () => {}) {
  const db = await openDB('bench', 1, {
    upgrade: (db) => prepare(db.createObjectStore('orders', { keyPath: 'id' })),
  });
  return {
    db,
    addAll(documents) {
      const { store, done } = db.transaction('orders', 'readwrite');
      return Promise.all([...documents.map((document) => store.add(document)), done]);
    },
  };
}

export const migrate = (change) =>
  openDB('bench', 2, {
    upgrade(_db, _oldVersion, _newVersion, tx) {
      unwrap(tx.objectStore('orders')).openCursor().onsuccess = ({ target: { result: cursor } }) => {
        cursor?.update(change(cursor.value));
        cursor?.continue();
      };
    },
  });
