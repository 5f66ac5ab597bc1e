// Finds which files are referred to. Nothing keeps count of that, so that a write costs the same with and without files.
import { fileIdsIn } from '../protocol/attachment.js';
import { INTERNAL_STORES } from './layout.js';
import { storedPacks } from './packs/pack.js';
import { RECORDS } from './records.js';
import { entriesIn } from './shared-requests.js';
import { changesIn, type OutboxTransaction, type WritableStore } from './transaction.js';

const PAGE_SIZE = 500;

async function collect(store: WritableStore, ids: Set<string>): Promise<void> {
  for (let range: IDBKeyRange | null = null; ;) {
    const entries: [IDBValidKey, unknown][] = await entriesIn(store, range, PAGE_SIZE);
    for (const id of fileIdsIn(entries)) ids.add(id);
    if (entries.length < PAGE_SIZE) return;
    range = IDBKeyRange.lowerBound(entries.at(-1)![0], true);
  }
}

/** The ids of the files that pending and rejected changes refer to. */
export async function filesOfChanges(tx: OutboxTransaction): Promise<Set<string>> {
  const ids = fileIdsIn(await RECORDS.rejected.getAll(tx));
  await collect(changesIn(tx), ids);
  for await (const pack of storedPacks(tx)) for (const id of fileIdsIn(pack)) ids.add(id);
  return ids;
}

/** The ids of the files that rows refer to, in those of the app's stores that the transaction spans. */
export async function filesOfRows(tx: OutboxTransaction): Promise<Set<string>> {
  const ids = new Set<string>();
  for (const name of tx.idb.objectStoreNames) {
    if (!INTERNAL_STORES.includes(name)) await collect(tx.idb.objectStore<string>(name), ids);
  }
  return ids;
}
