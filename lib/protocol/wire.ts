/** What a change does to its document. */
export type Operation = 'add' | 'put' | 'delete';

/** A key as JSON carries it. The two object forms are never keys themselves, so nothing is ambiguous. */
export type WireKey = string | number | { $date: string } | { $binary: string } | WireKey[];

/** A document's fields. */
export type Fields = Record<string, unknown>;

/** The `version` of a deleted document. */
export const TOMBSTONE = -1;

/** The header of a reply whose value changes when the caller may see other documents than before. */
export const VIEW_HEADER = 'Synclane-View';

/** The reply to a poll. */
export interface Page {
  data: Fields[];
  hasMore: boolean;
  /** Opaque. The next poll of the store sends it back, so that the backend can tell whether a resync is due. */
  checkpoint?: string;
  /** Why the device must pull this store from the start, and then remove the rows that were not listed. */
  resync?: ResyncReason;
  /** With `restored`: which copies the backend has lost. */
  lost?: LostRange[];
}

/**
 * - `restored`: the database was put back, and lacks writes that the device has seen.
 * - `purged`: tombstones that the device has not pulled are gone.
 * - `realms`: the device may now see other documents than before.
 */
export type ResyncReason = 'restored' | 'purged' | 'realms';

/** The backend has no write whose `updatedAt` is above `after` and at most `upTo`, compared with `<`. */
export interface LostRange {
  after: string;
  upTo: string;
}

/** The difference between two versions of a document, by top-level field. */
export interface Patch {
  set: Fields;
  unset: string[];
}

/** One write, as the data of a `tx` event of `GET /_live`. */
export interface LiveTransaction {
  store: string;
  key: WireKey;
  /** `add` is any creation, also over a tombstone. */
  operation: Operation;
  /** The new version, or `TOMBSTONE`. */
  version: number;
  /** Rises with every commit in a store, compared with `<`. */
  updatedAt: string;
  /** For `put`: the `updatedAt` of the copy that `patch` applies to. Versions alone repeat after a re-creation. */
  previousUpdatedAt?: string;
  /**
   * Gives the whole new document, `version` and `updatedAt` included. For `add` it applies to `{}`. Absent for
   * `delete`, when the old or new value is no object, and when it would be far larger than the document.
   */
  patch?: Patch;
}

/** The longest silence, in ms, that a server leaves on the live feed. A client gives up after three of them. */
export const HEARTBEAT_INTERVAL = 15_000;

/** A write as a client asks for it. */
export interface WireChange {
  operation: Operation;
  store: string;
  /** A string when only a URL named it, as for `DELETE`. Compare keys as text. */
  key: WireKey;
  /** What was sent. `undefined` for `delete`. */
  value?: unknown;
  /** For `delete`: the version that the client last saw. Any other current version is a conflict. */
  version?: number;
}

/** One entry of `changes` in the body of `POST /_batch`. */
export interface BatchChange extends WireChange {
  idempotencyKey?: string;
}

/** One entry of `results` in the reply to `POST /_batch`: what the change would have got as a request of its own. */
export interface BatchResult {
  status: number;
  body?: unknown;
  /** Seconds, as in the `Retry-After` header. */
  retryAfter?: number;
}

/** The body of a refusal by the synclane server, other than a 409. */
export interface ErrorBody {
  error: string;
  message: string;
  /** For a document that does not fit its store's schema. */
  issues?: Issue[];
}

/** One fault of a document. */
export interface Issue {
  /** The field names and list positions that lead to it. */
  path: (string | number)[];
  message: string;
}
