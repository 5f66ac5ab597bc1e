// The ways to read rows. An index is read as a store is.
import type { IDBPDatabase, IDBPObjectStore } from 'idb';
import { compareKeys } from '../protocol/key-order.js';
import { readKeyPath } from '../protocol/keys.js';

/** A document under its primary key. Without a value, it is gone. */
export interface Row {
  key: IDBValidKey;
  value?: unknown;
}

/** One place in a result. A `multiEntry` index gives a row several. */
export interface Entry extends Row {
  /** The key that orders it: the index key, or else the primary key. */
  sortKey: IDBValidKey;
}

/** A store in a new read-only transaction. */
export function openStore(db: IDBPDatabase, storeName: string): IDBPObjectStore {
  const tx = db.transaction(storeName);
  // The requests report a failure.
  tx.done.catch(() => {});
  return tx.store as IDBPObjectStore;
}

export const sourceOf = (store: IDBPObjectStore, index: string | undefined): IDBPObjectStore =>
  index === undefined ? store : (store.index(index) as unknown as IDBPObjectStore);

export const readRows = (store: IDBPObjectStore, keys: IDBValidKey[]): Promise<Row[]> =>
  Promise.all(keys.map(async (key) => ({ key, value: await store.get(key) })));

export async function readRange(
  source: IDBPObjectStore,
  range?: IDBKeyRange,
  count?: number,
): Promise<Row[]> {
  const { keyPath } = 'objectStore' in source ? (source.objectStore as IDBPObjectStore) : source;
  // Documents that hold their keys spare a request.
  if (keyPath !== null) {
    const documents = await source.getAll(range, count);
    return documents.map((value) => ({ key: readKeyPath(value, keyPath) as IDBValidKey, value }));
  }
  const [keys, values] = await Promise.all([source.getAllKeys(range, count), source.getAll(range, count)]);
  return keys.map((key, i) => ({ key, value: values[i] }));
}

/** A range's entries one by one: all, or those that follow the place `after`. */
export async function* walk(
  source: IDBPObjectStore,
  range: IDBKeyRange | undefined,
  direction: 'next' | 'prev',
  after?: Entry,
): AsyncGenerator<Entry> {
  let cursor = await source.openCursor(range, direction);
  const sideOf = ({ key, primaryKey }: NonNullable<typeof cursor>, place: Entry): number =>
    (compareKeys(key, place.sortKey) || compareKeys(primaryKey, place.key)) * (direction === 'next' ? 1 : -1);
  if (cursor && after && sideOf(cursor, after) < 0)
    cursor = await ('multiEntry' in source
      ? cursor.continuePrimaryKey(after.sortKey, after.key)
      : cursor.continue(after.sortKey));
  if (cursor && after && sideOf(cursor, after) === 0) cursor = await cursor.continue();
  for (; cursor; cursor = await cursor.continue())
    yield { key: cursor.primaryKey, sortKey: cursor.key, value: cursor.value };
}

/** With more ties than this, reading them forwards costs less than reading them all. */
const FEW_TIES = 16;

/** As `walk`, backwards through an index, but forwards through the rows with equal keys. */
export async function* walkBackButTies(
  index: IDBPObjectStore,
  range: IDBKeyRange | undefined,
  after?: Entry,
): AsyncGenerator<Entry> {
  let crowded = after?.sortKey;
  for (let from = after; ; from = undefined) {
    if (crowded !== undefined) yield* walk(index, IDBKeyRange.only(crowded), 'next', from);
    const ties: Entry[] = [];
    const passed = crowded;
    for await (const entry of walk(
      index,
      range,
      'prev',
      passed === undefined ? undefined : { sortKey: passed, key: -Infinity },
    )) {
      if (ties.length && compareKeys(ties[0].sortKey, entry.sortKey) !== 0) yield* ties.splice(0).reverse();
      if (ties.push(entry) > FEW_TIES) break;
    }
    if (ties.length <= FEW_TIES) return yield* ties.reverse();
    crowded = ties[0].sortKey;
  }
}
