import type { DBSchema, IDBPDatabase, IDBPObjectStore, IndexNames, StoreNames } from 'idb';
import { distinctUntilChanged, filter, map, merge, of, type Observable } from 'rxjs';
import { touches, type Commit } from '../db/commits.js';
import { reread } from '../db/reread.js';
import { keyId } from '../db/row-identity.js';
import { follow } from './follow.js';
import { keepFresh, type Result } from './keep-fresh.js';
import { openStore } from './read-store.js';
import { Selection, type Row } from './selection.js';
import { withDefaults, type AnyWatchOptions, type WatchOptions } from './watch-options.js';

/**
 * How many documents `watchAll` would list with the same options: now, and whenever that number changes.
 * It holds no documents.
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
    const { offset, limit, ...unpaged } = withDefaults(options);
    const store = openStore(db, storeName);
    const selection = new Selection(store, unpaged);
    // IndexedDB would count a stored `undefined`, which is no document. It can have no key path or index key.
    const mayHoldUndefined = store.keyPath === null && options.index === undefined;
    const total$ =
      options.filter || mayHoldUndefined
        ? countInMemory(store, selection, commits$)
        : countInDatabase(db, selection, commits$);
    return total$.pipe(
      map((total) => Math.min(Math.max(total - offset, 0), limit)),
      distinctUntilChanged(),
    );
  });
}

/** Asks IndexedDB, and again after each commit in the range. No document is read. */
function countInDatabase(
  db: IDBPDatabase,
  selection: Selection,
  commits$: Observable<Commit>,
): Observable<number> {
  const { storeName, concerns } = selection;
  const inRange$ = commits$.pipe(
    filter((commit) => touches(commit, storeName)),
    filter((commit) => commit.stores?.get(storeName)?.some(concerns) ?? true),
  );
  return merge(inRange$, of('first count')).pipe(
    reread(() => selection.countRange(openStore(db, storeName))),
  );
}

/** Reads the range once, and from then on looks only at the documents that change. */
function countInMemory(
  store: IDBPObjectStore,
  selection: Selection,
  commits$: Observable<Commit>,
): Observable<number> {
  const tally = new Tally(selection);
  return keepFresh(store, selection, tally, commits$).pipe(map(() => tally.total));
}

/** How many entries each listed row has, by `keyId`. */
class Tally implements Result {
  total = 0;
  readonly #counts = new Map<string, number>();

  constructor(private readonly selection: Selection) {}

  patch(rows: Row[]): boolean {
    for (const row of rows) {
      const id = keyId(row.key);
      const count = this.selection.entriesOf(row).length;
      this.total += count - (this.#counts.get(id) ?? 0);
      if (count > 0) this.#counts.set(id, count);
      else this.#counts.delete(id);
    }
    return true;
  }

  refresh(rows: Row[]): boolean {
    return this.patch(rows);
  }

  replace(rows: Row[]): void {
    this.total = 0;
    this.#counts.clear();
    this.patch(rows);
  }
}
