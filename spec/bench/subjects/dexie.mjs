// Dexie has no sync here, so its writes record nothing for one.
import { Dexie, liveQuery } from 'dexie';

export async function open() {
  const db = new Dexie('bench', { cache: 'immutable' });
  db.version(1).stores({ items: 'id, list' });
  const { items } = await db.open();
  return {
    put: (document) => items.put(document),
    edit: (emitted, fields) => items.put({ ...emitted, ...fields }),
    addAll: (documents) => items.bulkAdd(documents),
    readAll: () => items.toArray(),
    watch: (list, emit) =>
      liveQuery(() => (list === undefined ? items : items.where('list').equals(list)).toArray()).subscribe(
        emit,
      ),
  };
}
