import type { DBSchema, IDBPDatabase, IDBPObjectStore, IndexNames, StoreNames } from 'idb';
import { distinctUntilChanged, map, type Observable } from 'rxjs';
import { keyId } from '../protocol/keys.js';
import { follow } from './follow.js';
import { keepFresh, type Result } from './keep-fresh.js';
import { toKeyRange } from './keys.js';
import { openStore, sourceOf, type Row } from './read-store.js';
import { Selection } from './selection.js';
import { withDefaults, type AnyWatchOptions, type WatchOptions } from './watch-options.js';

/**
 * How many documents `watchAll` would list with the same options: now, and whenever that number changes.
 * It counts once, holds their keys, and from then on looks only at the documents that change.
 *
 * @example
 * watchCount(db, 'todos', { index: 'list', range: 'work' }).subscribe((count) => console.log(count));
 */
export function watchCount<
  Schema extends DBSchema | unknown,
  Name extends StoreNames<Schema>,
  Index extends IndexNames<Schema, Name> | undefined = undefined,
>(db: IDBPDatabase<Schema>, storeName: Name, options?: WatchOptions<Schema, Name, Index>): Observable<number>;
export function watchCount(
  db: IDBPDatabase,
  storeName: string,
  options: AnyWatchOptions = {},
): Observable<number> {
  return follow(db, (commits$) => {
    const { offset, limit } = withDefaults(options);
    const store = openStore(db, storeName);
    const selection = new Selection(store, { ...options, offset: 0, limit: Infinity });
    const tally = new Tally(selection);
    return keepFresh(store, selection, tally, commits$).pipe(
      map(() => Math.min(Math.max(tally.total - offset, 0), limit)),
      distinctUntilChanged(),
    );
  });
}

/** How many entries each listed row has, by `keyId`. A bare number would count twice a commit that is heard of late. */
class Tally implements Result {
  total = 0;
  readonly #counts = new Map<string, number>();

  constructor(private readonly selection: Selection) {}

  patch(rows: Row[]): boolean {
    for (const row of rows) this.#set(keyId(row.key), this.selection.entriesOf(row).length);
    return true;
  }

  refresh(rows: Row[]): boolean {
    return this.patch(rows);
  }

  async read(store: IDBPObjectStore): Promise<void> {
    const { options, plan } = this.selection;
    this.total = 0;
    this.#counts.clear();
    // A stored `undefined` has a key, and is no document. It can have no key path or index key.
    if (options.filter || plan.keyPath === null) return void this.patch(await this.selection.scan(store));
    for (const key of await sourceOf(store, plan.index).getAllKeys(toKeyRange(plan.ranges[0]))) {
      const id = keyId(key);
      this.#set(id, (this.#counts.get(id) ?? 0) + 1);
    }
  }

  #set(id: string, count: number): void {
    this.total += count - (this.#counts.get(id) ?? 0);
    if (count > 0) this.#counts.set(id, count);
    else this.#counts.delete(id);
  }
}
