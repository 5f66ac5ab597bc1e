import type { DBSchema, StoreKey, StoreNames, StoreValue } from 'idb';
import type { Observable } from 'rxjs';
import type { Attachment, Transfer } from '../../attachments/types.js';
import type { SchemaOf, Stores } from '../../service/stores/store.js';
import type { Synclane, SynclaneOf } from '../../service/synclane.js';
import type { Change, RejectionCause } from '../../protocol/change.js';
import type { SyncEvent, SyncProblem, SyncStatus } from '../../sync/status/events.js';

/** What a test does in place of the backend, the network and the disk. Each call takes effect before it returns. */
export interface FakeControls<Schema extends DBSchema | unknown = unknown> {
  /** The changes that wait to be pushed, oldest first. */
  readonly outbox: readonly Change[];
  /** The documents of a store, in key order. */
  rows<Name extends StoreNames<Schema>>(storeName: Name): StoreValue<Schema, Name>[];
  /** A document arrives from the backend. */
  pull<Name extends StoreNames<Schema>>(
    storeName: Name,
    value: StoreValue<Schema, Name>,
    key?: StoreKey<Schema, Name>,
  ): void;
  /** A deletion arrives from the backend. */
  pullDelete<Name extends StoreNames<Schema>>(storeName: Name, key: StoreKey<Schema, Name>): void;
  /** The backend acknowledges the pending changes: all, a store's, or a document's. */
  acknowledge<Name extends StoreNames<Schema>>(storeName?: Name, key?: StoreKey<Schema, Name>): void;
  /** The backend refuses a document's pending changes, and the row goes back. Default: a 403. */
  reject<Name extends StoreNames<Schema>>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
    cause?: Partial<RejectionCause>,
  ): void;
  /** A document's pending changes lose to this copy of the backend's, as under `conflict: 'server-wins'`. */
  conflict<Name extends StoreNames<Schema>>(
    storeName: Name,
    remote: StoreValue<Schema, Name>,
    key?: StoreKey<Schema, Name>,
  ): void;
  /** An attempt to push a document fails, and its changes stay pending. Default: a 500. */
  failPush<Name extends StoreNames<Schema>>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
    error?: Partial<SyncProblem>,
  ): void;
  /** A store, or each, has been pulled whole, which ends `whenPulled`. */
  finishPull(storeName?: StoreNames<Schema>): void;
  /** The download of a file ends. Until then, `files.get`, `url$` and `prefetch` wait for a file that was not added here. */
  pullFile(attachment: Attachment, blob?: Blob): void;
  /** Sets what `files.progress$` shows. */
  setProgress(transfers: readonly Transfer[]): void;
  /** Changes fields of the status. `pending` follows the outbox, until it is set here. */
  setStatus(status: Partial<SyncStatus>): void;
  /** Sends an event through `events$`. */
  emit(event: SyncEvent): void;
  /** The next write fails, as on a full disk. */
  failNextWrite(error: unknown): void;
  /** The database is lost, or never opened: queries and calls fail from now on, and the state is `closed`. */
  fail(error: unknown): void;
}

/** Stand-ins for the two methods whose functions need a real database. Each gets the function, and does not run it. */
export interface FakeAnswers {
  /** What a subscriber to `liveQuery(query)` gets. */
  liveQuery?(query: unknown): Observable<unknown>;
  /** Its first value is the result of `run(work)`. */
  run?(work: unknown): Observable<unknown>;
}

/** A `Synclane` without IndexedDB, promises or timers. */
export type FakeSynclane<Schema extends DBSchema | unknown = unknown> = Synclane<Schema> &
  FakeControls<Schema>;

/** The same for declared stores. */
export type FakeSynclaneOf<S extends Stores> = SynclaneOf<S> & FakeControls<SchemaOf<S>>;
