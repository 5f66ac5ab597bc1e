import { liveQuery, openDB, SyncManager, watchAll } from 'synclane';
import { read, storeOf, syncOf, upgrade } from './idb-like.mjs';

export async function open({ useLiveQuery } = {}) {
  const db = await openDB('bench', 1, { upgrade });
  const query = (list) =>
    useLiveQuery
      ? liveQuery(db, (db) => read(db, list))
      : watchAll(db, 'items', list === undefined ? {} : { index: 'list', range: list });
  return { ...storeOf(db), ...syncOf(db, SyncManager), watch: (list, emit) => query(list).subscribe(emit) };
}
