import type { IDBPDatabase, IDBPObjectStore } from 'idb';
import { Observable, type Observer } from 'rxjs';
import { touches, type Commit } from '../db/commits.js';
import { openStore, readRows } from './read-store.js';
import type { Row, Selection } from './selection.js';

/** What a query holds in memory. `patch` and `refresh` return false if only a full read can put it right. */
export interface Result {
  /** Takes in the rows of a commit. */
  patch(rows: Row[]): boolean;
  /** Takes in rows that were read again. */
  refresh(rows: Row[]): boolean;
  /** Takes in a full read. */
  replace(rows: Row[]): void;
}

/** Brings a result up to date with each commit, by the cheapest read that is safe. */
class Updater {
  #reading = false;
  /** What has to be read: the rows under these keys, or the whole result. */
  #stale: IDBValidKey[] | 'all' = 'all';

  constructor(
    private readonly db: IDBPDatabase,
    private readonly selection: Selection,
    private readonly result: Result,
    private readonly updated: Observer<void>,
  ) {}

  take(commit: Commit): void {
    const { storeName, concerns } = this.selection;
    if (!touches(commit, storeName)) return;
    const rows = commit.stores?.get(storeName)?.filter(concerns);
    if (rows?.length === 0) return;

    if (!rows) {
      this.#stale = 'all';
    } else if (commit.local && !this.#reading) {
      if (this.result.patch(rows)) return this.updated.next();
      this.#stale = 'all';
    } else if (this.#stale !== 'all') {
      this.#stale = this.#stale.concat(rows.map(({ key }) => key));
    }
    if (!this.#reading) this.startRead(openStore(this.db, storeName));
  }

  startRead(store: IDBPObjectStore): void {
    this.#read(store).catch((error: unknown) => this.updated.error(error));
  }

  // An open transaction holds off writers. So a commit announced during a read came before it, the same
  // transaction can catch up with it, and a steady stream of writes cannot keep the query from emitting.
  async #read(store: IDBPObjectStore): Promise<void> {
    this.#reading = true;
    let rows: Row[] = [];
    while (this.#stale !== 'all' && this.#stale.length > 0) {
      const keys = this.#stale;
      this.#stale = [];
      rows = rows.concat(await readRows(store, keys));
    }
    const isCurrent = this.#stale !== 'all' && this.result.refresh(rows);
    if (!isCurrent) this.result.replace(await this.selection.scan(store));
    this.#stale = [];
    this.#reading = false;
    this.updated.next();
  }
}

/** Fills `result` from `store`, and keeps it up to date. Emits each time that it may have changed. */
export function keepFresh(
  store: IDBPObjectStore,
  selection: Selection,
  result: Result,
  commits$: Observable<Commit>,
): Observable<void> {
  return new Observable((subscriber) => {
    const updater = new Updater(store.transaction.db, selection, result, subscriber);
    subscriber.add(
      commits$.subscribe((commit) => {
        try {
          updater.take(commit);
        } catch (error) {
          subscriber.error(error);
        }
      }),
    );
    updater.startRead(store);
  });
}
