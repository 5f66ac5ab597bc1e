import { LiveQuery, openDB, SyncManager } from 'synceddb';
import { read, storeOf, syncOf, upgrade } from './idb-like.mjs';

export async function open() {
  const db = await openDB('bench', 1, { upgrade });
  return {
    ...storeOf(db),
    ...syncOf(db, SyncManager),
    watch: (list, emit) => new LiveQuery(['items'], async () => emit(await read(db, list))).run(),
  };
}
