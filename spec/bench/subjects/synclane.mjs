import { firstValueFrom } from 'rxjs';
import { liveQuery, openDB, SyncManager, watchAll } from 'synclane';
import { read, storeOf, syncOf, upgrade } from './idb-like.mjs';

export async function open({ useLiveQuery } = {}) {
  const db = await openDB('bench', 1, { upgrade });
  const query = (list) =>
    useLiveQuery
      ? liveQuery(db, (db) => read(db, list))
      : watchAll(db, 'items', list === undefined ? {} : { index: 'list', range: list });
  const resync = (options) => new SyncManager(db, location.origin, options).resync();
  const pending = async () => (await firstValueFrom(new SyncManager(db, location.origin).status$)).pending;
  return {
    ...storeOf(db),
    ...syncOf(db, SyncManager, pending),
    resync,
    count: () => db.count('items'),
    watch: (list, emit) => query(list).subscribe(emit),
  };
}
