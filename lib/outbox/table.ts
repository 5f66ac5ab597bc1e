// The records of one kind in the bookkeeping store, whose keys begin with the name of that kind.
import type { IDBPDatabase } from 'idb';
import type { Migrate } from '../document/migration.js';
import { BOOKKEEPING, startingWith } from './layout.js';
import { entriesIn, inOneGo, readEach } from './shared-requests.js';
import { bookkeepingIn, isFull, type OutboxReading } from './transaction.js';

/** What becomes of a kind of record. Without a word here, it is dropped by `clear()` and by nothing else. */
export interface Lifetime<Value> {
  /** Its key begins with a store's name, and follows when an upgrade renames that store. */
  perStore?: boolean;
  /** It tells of what was pulled, so it goes when an upgrade empties or deletes its store. */
  ofPull?: boolean;
  onClear?: 'keep';
  /** Sync can do without it, so it is not written while the quota is full. */
  whenFull?: 'skip';
  /** The record as it is to be kept at this time: the same object, another one, or none. */
  aged?(value: Value, now: number): Value | undefined;
  /** The record of a document after a migration of its store, if it holds some form of that. `newest` is the backend's copy. */
  migrated?(value: Value, migrate: Migrate, newest: unknown): Value;
  /** It does not age while any change, and not only one of its own document, is pending or rejected. */
  servesAllChanges?: boolean;
}

/** A store's cursor lies under the bare name of the store, where synceddb has it. */
export const BARE = '';

export class Table<Key extends IDBValidKey[], Value> {
  // Most documents have no record of a kind, which one request for two of them can show.
  readonly #read = inOneGo((tx, places: IDBValidKey[]) => readEach(bookkeepingIn(tx), places, 1));

  constructor(
    readonly kind: string,
    readonly lifetime: Lifetime<Value> = {},
  ) {}

  placeOf(...key: Key): IDBValidKey {
    return this.kind === BARE ? key[0] : [this.kind, ...key];
  }

  /** All records, or those of one store. */
  rangeOf(...storeName: [] | [string]): IDBKeyRange {
    return this.kind === BARE ? IDBKeyRange.only(storeName[0]) : startingWith(this.kind, ...storeName);
  }

  /** Reads a record in a transaction of its own. */
  find(db: IDBPDatabase, ...key: Key): Promise<Value | undefined> {
    return db.get(BOOKKEEPING, this.placeOf(...key));
  }

  findAll(db: IDBPDatabase, ...storeName: [] | [string]): Promise<Value[]> {
    return db.getAll(BOOKKEEPING, this.rangeOf(...storeName));
  }

  /** The calls that are made in one go share their requests. */
  get(tx: OutboxReading, ...key: Key): Promise<Value | undefined> {
    return this.#read(tx, this.placeOf(...key)) as Promise<Value | undefined>;
  }

  getAll(tx: OutboxReading, ...storeName: [] | [string]): Promise<Value[]> {
    return bookkeepingIn(tx).getAll(this.rangeOf(...storeName));
  }

  async entries(tx: OutboxReading, range: IDBKeyRange, limit?: number): Promise<[Key, Value][]> {
    const entries = await entriesIn<IDBValidKey, Value>(bookkeepingIn(tx), range, limit);
    return entries.map(([place, value]) => [(Array.isArray(place) ? place.slice(1) : [place]) as Key, value]);
  }

  /** Writes a record, or with `undefined` removes it. */
  async set(tx: OutboxReading, key: Key, value: Value | undefined): Promise<void> {
    const place = this.placeOf(...key);
    if (value === undefined) await bookkeepingIn(tx).delete(place);
    else if (!isFull(tx) || this.lifetime.whenFull !== 'skip') await bookkeepingIn(tx).put(value, place);
  }

  clear(tx: OutboxReading, ...storeName: [] | [string]): Promise<void> {
    return bookkeepingIn(tx).delete(this.rangeOf(...storeName));
  }
}
