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

/** A change waits for a poll of its store, or of the one that it refers to. */
export interface PollWait {
  is: 'poll';
  storeName: string;
  /**
   * - `conflict`: the backend's answer did not show its copy.
   * - `refusal`, `upload`: the `status` with which the change, or one of its files, was refused may be a proxy's.
   * - `restore`: the copy in a conflict may be from a backup.
   * - `lost-create`: an earlier request may have made the document.
   * - `reference`: a document that it refers to is not on this device.
   * - `delete`: it must give way if the document has changed.
   * - `version`: its object has a `version` that the backend may not have reached.
   */
  because: 'conflict' | 'refusal' | 'upload' | 'restore' | 'lost-create' | 'reference' | 'delete' | 'version';
  status?: number;
}

/** What keeps a change from going out, other than a failure or its lane. */
export type Wait =
  | PollWait
  /** A change of another document, such as the create of one that it refers to. */
  | { is: 'change'; id: number; storeName: string; key: IDBValidKey }
  /** It was refused, perhaps only because it overtook one of those. */
  | { is: 'earlier-changes' }
  /** The uploads of its attachments. */
  | { is: 'files' }
  /** The app's conflict function, or its `onpusherror`. */
  | { is: 'app' };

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
  /** What that change waits for, if anything. */
  waitsFor?: Wait;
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
