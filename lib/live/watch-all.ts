import { unwrap } from 'idb';
import type { DBSchema, IDBPDatabase, IDBPObjectStore, IndexNames, StoreNames, StoreValue } from 'idb';
import type { Observable } from 'rxjs';
import { touches } from '../db/commits.js';
import { readKeyPath } from '../db/rows.js';
import { follow } from './follow.js';
import { compareKeys, concerns, indexKeys, within } from './keys.js';
import { sortedRows, type Entry, type Row } from './sorted-rows.js';
import type { WatchOptions } from './watch-options.js';

/**
 * The documents of a store or an index range: now, and after each commit that changes them. The result is patched
 * rather than read again, and unchanged documents keep their identity. Do not change what it emits.
 *
 * @example
 * watchAll(db, 'todos', { index: 'list', range: 'work', filter: (todo) => !todo.done }).subscribe(render);
 */
export function watchAll<
  Schema extends DBSchema | unknown,
  Name extends StoreNames<Schema>,
  Index extends IndexNames<Schema, Name> | undefined = undefined,
>(
  db: IDBPDatabase<Schema>,
  storeName: Name,
  options?: WatchOptions<Schema, Name, Index>,
): Observable<readonly StoreValue<Schema, Name>[]>;
export function watchAll(
  db: IDBPDatabase,
  storeName: string,
  options: WatchOptions<unknown, string, string> = {},
): Observable<readonly unknown[]> {
  const { index, range: query, direction = 'next', filter, compare, limit = Infinity } = options;
  return follow(db, (subscriber, commits$) => {
    const sign = { next: 1, prev: -1 }[direction];
    if (!sign || limit < 0 || limit !== Math.floor(limit)) {
      throw new RangeError('direction must be "next" or "prev", and limit a whole number from 0');
    }
    const range = query == null ? undefined : query instanceof IDBKeyRange ? query : IDBKeyRange.only(query);
    const open = (): IDBPObjectStore => db.transaction(storeName).store as IDBPObjectStore;
    const sourceOf = (store: IDBPObjectStore): IDBPObjectStore =>
      index === undefined ? store : (store.index(index) as unknown as IDBPObjectStore);
    const first = open();
    const source = unwrap(sourceOf(first)) as IDBObjectStore | IDBIndex;
    const { keyPath, multiEntry } = source as IDBIndex;
    const inRange = within(range);
    const concern = concerns(source, inRange);

    const passes = (value: unknown): unknown => value !== undefined && (!filter || filter(value));
    const byKey = (a: Entry, b: Entry): number =>
      sign * (compareKeys(a.at, b.at) || compareKeys(a.key, b.key));
    const entriesOf = ({ key, value }: Row): Entry[] =>
      (index === undefined ? [key] : indexKeys(readKeyPath(value, keyPath), multiEntry))
        .filter((at) => inRange(at) && passes(value))
        .map((at) => ({ key, value, at }))
        .sort(byKey)
        .filter((entry, i, all) => !i || byKey(all[i - 1], entry));
    // `compare` can bring any row to the front, so then the whole range is held.
    const capacity = compare ? Infinity : limit;
    const result = sortedRows(entriesOf, (a, b) => compare?.(a.value, b.value) || byKey(a, b), capacity);

    async function scan(source: IDBPObjectStore): Promise<Row[]> {
      if (capacity === Infinity) {
        const [keys, values] = await Promise.all([source.getAllKeys(range), source.getAll(range)]);
        return keys.map((key, i) => ({ key, value: values[i] }));
      }
      const rows: Row[] = [];
      for await (const { primaryKey: key, value } of source.iterate(range, direction)) {
        if (passes(value) && rows.push({ key, value }) >= capacity) break;
      }
      return rows;
    }

    let shown: unknown[] | undefined;
    let reading = false;
    /** The keys to read again, or `undefined` for the whole result. */
    let stale: IDBValidKey[] | undefined;

    function emit(): void {
      const values = result.values(limit);
      if (values.length !== shown?.length || values.some((value, i) => !Object.is(value, shown![i]))) {
        subscriber.next((shown = values));
      }
    }

    // An open transaction holds off writers. So a commit announced during a read came before it, the same
    // transaction can catch up with it, and a steady stream of writes cannot keep the query from emitting.
    async function read(store: IDBPObjectStore): Promise<void> {
      reading = true;
      // The requests report a failure.
      store.transaction.done.catch(() => {});
      let rows: Row[] = [];
      while (stale?.length) {
        const reads = stale.splice(0).map(async (key) => ({ key, value: await store.get(key) }));
        rows = rows.concat(await Promise.all(reads));
      }
      if (!stale || !result.patch(rows, true)) result.replace(await scan(sourceOf(store)));
      stale = [];
      reading = false;
      emit();
    }

    const fail = (error: unknown): void => subscriber.error(error);
    subscriber.add(
      commits$.subscribe((commit) => {
        if (!touches(commit, storeName)) return;
        const rows = commit.stores?.get(storeName)?.filter(concern);
        if (rows?.length === 0) return;
        try {
          if (rows && commit.local && !reading) {
            if (result.patch(rows)) return emit();
            stale = undefined;
          }
          stale = rows && stale?.concat(rows.map(({ key }) => key));
          if (!reading) read(open()).catch(fail);
        } catch (error) {
          fail(error);
        }
      }),
    );
    read(first).catch(fail);
  });
}
