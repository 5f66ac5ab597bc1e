import type { DBSchema, StoreKey, StoreNames, StoreValue } from 'idb';
import type { RejectedChange as AnyRejectedChange, RejectionCause } from '../../protocol/change.js';
import type { Operation } from '../../protocol/wire.js';

type RejectedIn<Schema, Name extends StoreNames<Schema>> = Name extends unknown
  ? {
      id: number;
      cause: RejectionCause;
      storeName: Name;
      key: StoreKey<Schema, Name>;
      /** The document that the change started from, if that is known. */
      base?: StoreValue<Schema, Name>;
      /** The backend's copy when the change was rejected, if it has one that this device knows of. */
      remote?: StoreValue<Schema, Name>;
    } & (
      | { operation: 'add' | 'put'; value: StoreValue<Schema, Name> }
      | { operation: 'delete'; value?: undefined }
    )
  : never;

/** A change that will not be pushed unless the app retries it. Checking `storeName` narrows the other fields. */
export type RejectedChange<Schema extends DBSchema | unknown = unknown> = unknown extends Schema
  ? AnyRejectedChange
  : RejectedIn<Schema, StoreNames<Schema>>;

/** A document that has changes in the outbox. */
export interface PendingDocument<Schema extends DBSchema | unknown = unknown> {
  storeName: StoreNames<Schema>;
  key: IDBValidKey;
  /** How many changes it has. */
  changes: number;
  /** How often the tab that leads has tried the oldest of them in vain. */
  attempts: number;
  /** Why the last of those attempts failed. */
  lastError?: SyncProblem;
}

/** A failure as plain data, which every tab can receive. */
export interface SyncProblem {
  message: string;
  /** The HTTP status, if the backend answered. */
  status?: number;
}

/** Something that sync did. Every tab receives the events of the tab that leads. */
export type SyncEvent =
  /** A tab began to sync for all. */
  | { type: 'leading' }
  /** A page is stored. */
  | { type: 'pulled'; storeName: string; count: number; hasMore: boolean }
  /** The backend acknowledged a change. */
  | { type: 'pushed'; storeName: string; key: IDBValidKey; operation: Operation }
  /** A change met a newer version, and the `conflict` policy applies. */
  | { type: 'conflict'; storeName: string; key: IDBValidKey }
  /** A change moved to `rejected$`. */
  | { type: 'rejected'; storeName: string; key: IDBValidKey; id: number; cause: RejectionCause }
  /** The live feed is open. */
  | { type: 'connected' }
  /** The live feed had a gap, so the whole document was fetched. */
  | { type: 'refetched'; storeName: string; key: IDBValidKey }
  /** Something is wrong that trying again will not mend. Sync goes on without it. */
  | { type: 'warning'; storeName: string; message: string }
  /** Something failed. Sync tries it again by itself. */
  | { type: 'error'; error: SyncProblem };

/**
 * - `stopped`: no tab syncs.
 * - `syncing`: a poll is under way, or changes are pending.
 * - `idle`: all is pushed, and the last polls succeeded.
 * - `offline`: requests get no reply.
 * - `unauthorized`: the backend wants fresh credentials.
 * - `error`: something else fails and is being retried.
 * - `closed`: the database connection is closed, for good.
 */
export type SyncState = 'stopped' | 'syncing' | 'idle' | 'offline' | 'unauthorized' | 'error' | 'closed';

/** Where sync stands, the same in every tab. */
export interface SyncStatus {
  state: SyncState;
  /** Changes in the outbox. */
  pending: number;
  /** Rows pulled so far. */
  pulled: number;
  /** Documents fetched because of a gap in the live feed. */
  refetches: number;
  /** When polls last ended with none of them failing, in milliseconds since 1970. */
  lastSyncAt?: number;
  /** The latest failure. It goes once nothing is failing any more. */
  lastError?: SyncProblem;
}
