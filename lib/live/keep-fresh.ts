import type { IDBPDatabase, IDBPObjectStore } from 'idb';
import { Observable, type Observer } from 'rxjs';
import { touches, type Commit } from '../db/commits.js';
import { openStore, readRows, type Row } from './read-store.js';
import type { Selection } from './selection.js';

type Scope = Pick<Selection, 'storeName' | 'concerns'>;

/** What a query holds in memory. `patch` and `refresh` return false if it now lacks rows at its end. */
export interface Result {
  /** Takes in the rows of a commit. */
  patch(rows: Row[]): boolean;
  /** Takes in rows that were read again. */
  refresh(rows: Row[]): boolean;
  /** Reads it anew. */
  read(store: IDBPObjectStore): Promise<void>;
  /** Reads the rows that it lacks at its end. */
  readOn?(store: IDBPObjectStore): Promise<void>;
}

/** Brings a result up to date with each commit, by the cheapest read that is safe. */
class Updater {
  #reading = false;
  /** What has to be read: the rows under these keys, or the whole result. */
  #stale: IDBValidKey[] | 'all' = 'all';

  constructor(
    private readonly db: IDBPDatabase,
    private readonly selection: Scope,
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
    do await this.#catchUp(store);
    while (this.#stale === 'all' || this.#stale.length > 0);
    this.#reading = false;
    this.updated.next();
  }

  async #catchUp(store: IDBPObjectStore): Promise<void> {
    if (this.#stale === 'all') {
      await this.result.read(store);
      this.#stale = [];
      return;
    }
    const rows = await readRows(store, this.#stale.splice(0));
    if (!this.result.refresh(rows)) await this.result.readOn!(store);
  }
}

/** Fills `result` from `store`, and keeps it up to date. Emits each time that it may have changed. */
export function keepFresh(
  store: IDBPObjectStore,
  selection: Scope,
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
