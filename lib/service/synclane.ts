import type { DBSchema, IDBPDatabase, IndexNames, StoreKey, StoreNames, StoreValue } from 'idb';
import type { Observable, OperatorFunction } from 'rxjs';
import type { Explanation } from '../live/data/plan.js';
import type { GroupKey, NumberPath, Total, TotalsOptions } from '../live/data/totals.js';
import type { Path } from '../live/data/types.js';
import type { KeyOf, Pair } from '../live/pairs.js';
import type { Family } from '../live/with-children.js';
import type { PendingDocument, RejectedChange, SyncEvent, SyncStatus } from '../sync/status/events.js';
import type { SyncManager } from '../sync/sync-manager.js';
import type { Files } from './files.js';
import type { QueryOptions } from './query-options.js';
import type { SchemaOf, Stores, WritableIn } from './stores/store.js';
import type { Task } from './task.js';

export type { SyncStatus };

/** A database and its sync, usable before the database is open. Calls take effect in the order they were made. */
export interface Synclane<
  Schema extends DBSchema | unknown = unknown,
  Writable extends StoreNames<Schema> = StoreNames<Schema>,
>
  extends Documents<Schema, Writable>, Sync<Schema> {
  /** The files that documents refer to. It needs the config's `attachments`. */
  readonly files: Files;
  /** Anything else, such as a transaction over several stores. Later calls do not wait for `work` to end. */
  run<T>(work: (db: IDBPDatabase<Schema>, sync: SyncManager<Schema>) => T | PromiseLike<T>): Task<T>;
  /**
   * For signing out: deletes the database in all tabs, pending changes included, and opens an empty one with sync
   * stopped. Subscriptions go on, and show the new database.
   */
  reset(): Task<void>;
  /** Stops sync and closes the database for good. Earlier writes still commit, queries complete, later calls fail. */
  close(): Task<void>;
}

/** The service for declared stores. */
export type SynclaneOf<S extends Stores> = Synclane<SchemaOf<S>, WritableIn<S> & StoreNames<SchemaOf<S>>>;

/** A document that may lack its key, where the store is declared. */
type Draft<Schema, Name> = Name extends keyof Schema
  ? Schema[Name] extends { draft: infer T }
    ? T
    : never
  : never;

/** The members that read and write documents. */
export interface Documents<
  Schema extends DBSchema | unknown = unknown,
  Writable extends StoreNames<Schema> = StoreNames<Schema>,
> {
  /** One document, or `undefined` while there is none. */
  watch<Name extends StoreNames<Schema>>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
  ): Observable<StoreValue<Schema, Name> | undefined>;
  /** The documents of a store or an index range. Unchanged documents keep their identity. */
  watchAll<Name extends StoreNames<Schema>, Index extends IndexNames<Schema, Name> | undefined = undefined>(
    storeName: Name,
    options?: QueryOptions<Schema, Name, Index>,
  ): Observable<readonly StoreValue<Schema, Name>[]>;
  /** How many documents `watchAll` would list. */
  watchCount<Name extends StoreNames<Schema>, Index extends IndexNames<Schema, Name> | undefined = undefined>(
    storeName: Name,
    options?: QueryOptions<Schema, Name, Index>,
  ): Observable<number>;
  /** An operator from rows to `[row, related]` pairs, with the document of `storeName` that `keyOf` names. */
  withRelated<Name extends StoreNames<Schema>, T>(
    storeName: Name,
    keyOf: KeyOf<T, StoreKey<Schema, Name>>,
  ): OperatorFunction<readonly T[], readonly Pair<T, StoreValue<Schema, Name>>[]>;
  /** An operator from rows to `[row, children]`: the documents of `storeName` whose `field` holds the row's key. */
  withChildren<Name extends StoreNames<Schema>, T>(
    storeName: Name,
    field: Path<StoreValue<Schema, Name>>,
    keyOf?: KeyOf<T>,
  ): OperatorFunction<readonly T[], readonly Family<T, StoreValue<Schema, Name>>[]>;
  /** Counts and sums for each group of documents, in the order of the groups' keys. */
  watchTotals<
    Name extends StoreNames<Schema>,
    By extends Path<StoreValue<Schema, Name>> = never,
    Sum extends NumberPath<StoreValue<Schema, Name>> = never,
  >(
    storeName: Name,
    options?: TotalsOptions<StoreValue<Schema, Name>, By, Sum>,
  ): Observable<readonly Total<GroupKey<StoreValue<Schema, Name>, By>, Sum>[]>;
  /** The results of `query`, run again when something that it read changes. */
  liveQuery<T>(query: (db: IDBPDatabase<Schema>) => T | PromiseLike<T>): Observable<T>;

  /** Reads one document, or gives `undefined`. The caller may change it. */
  get<Name extends StoreNames<Schema>>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
  ): Task<StoreValue<Schema, Name> | undefined>;
  /** Reads once what `watchAll` would list. The caller may change it. */
  getAll<Name extends StoreNames<Schema>, Index extends IndexNames<Schema, Name> | undefined = undefined>(
    storeName: Name,
    options?: QueryOptions<Schema, Name, Index>,
  ): Task<StoreValue<Schema, Name>[]>;
  /** What a query with these options would read. */
  explain<Name extends StoreNames<Schema>, Index extends IndexNames<Schema, Name> | undefined = undefined>(
    storeName: Name,
    options?: QueryOptions<Schema, Name, Index>,
  ): Task<Explanation>;

  /** Stores a new document, and gives its key. A declared store gives one to a document that has none. Fails if it is taken. */
  add<Name extends Writable>(
    storeName: Name,
    value: StoreValue<Schema, Name> | Draft<Schema, Name>,
    key?: StoreKey<Schema, Name>,
  ): Task<StoreKey<Schema, Name>>;
  /** Stores a document, and gives its key. */
  put<Name extends Writable>(
    storeName: Name,
    value: StoreValue<Schema, Name>,
    key?: StoreKey<Schema, Name>,
  ): Task<StoreKey<Schema, Name>>;
  /** Reads a document and stores what `edit` returns, in one transaction. Gives false if there is no document. */
  update<Name extends Writable>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
    edit: (value: StoreValue<Schema, Name>) => StoreValue<Schema, Name>,
  ): Task<boolean>;
  /** Deletes a document. */
  delete<Name extends Writable>(storeName: Name, key: StoreKey<Schema, Name>): Task<void>;
  /** Deletes every document of a store, on the backend too. */
  clear(storeName: Writable): Task<void>;
}

/** The members that show and steer sync. */
export interface Sync<Schema extends DBSchema | unknown = unknown> {
  /** Where sync stands. It never errors: a failed open shows as the state `closed`, with `lastError`. */
  readonly status$: Observable<SyncStatus>;
  /** What sync does, in whichever tab leads. */
  readonly events$: Observable<SyncEvent>;
  /** The changes that were given up, oldest first. */
  readonly rejected$: Observable<RejectedChange<Schema>[]>;
  /** The documents that wait to be pushed, and why, oldest first. */
  readonly pendingDocuments$: Observable<PendingDocument<Schema>[]>;
  /** Whether a document has changes that the backend has not acknowledged. */
  pending$<Name extends StoreNames<Schema>>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
  ): Observable<boolean>;
  /** Ends once a document has no pending changes. Fails if one of them is rejected. */
  whenPushed<Name extends StoreNames<Schema>>(storeName: Name, key: StoreKey<Schema, Name>): Task<void>;
  /** Ends once a store, or each that is pulled, has been pulled whole at least once on this device. */
  whenPulled(storeName?: StoreNames<Schema>): Task<void>;
  /** Polls a store, or all, and pushes now. Gives the status after that. */
  syncNow(storeName?: StoreNames<Schema>): Task<SyncStatus>;
  /** Fetches one document now, and gives its row after that. Fails if the backend gives no answer. */
  refresh<Name extends StoreNames<Schema>>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
  ): Task<StoreValue<Schema, Name> | undefined>;
  /** Pulls a store, or all, from the start, and removes what the backend no longer lists. Gives the status. */
  resync(storeName?: StoreNames<Schema>): Task<SyncStatus>;
  /** Makes a rejected change again, or several, or writes `value` in its place. Gives false if none is listed. */
  retryRejected(
    id: number | readonly number[],
    value?: StoreValue<Schema, StoreNames<Schema>>,
  ): Task<boolean>;
  /** Takes a change, or several, off `rejected$`. Gives false if none is listed. */
  dismissRejected(id: number | readonly number[]): Task<boolean>;
  /** Makes this tab take part in sync. */
  start(): Task<void>;
  /** Ends this tab's part in sync. Nothing pending is lost. */
  stop(): Task<void>;
}
