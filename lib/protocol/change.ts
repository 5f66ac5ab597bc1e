import { keyId } from './keys.js';
import type { Operation } from './wire.js';

/** A local write that the backend has not acknowledged yet. */
export interface Change {
  operation: Operation;
  storeName: string;
  key: IDBValidKey;
  /** The document as it was stored. A `delete` has none. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- one handler serves all stores
  value?: any;
  /** The document before this change: `undefined` if there was none, and absent if synceddb recorded the change. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- as above
  base?: any;
}

/** Names a document. Every change does. */
export type DocumentKey = Pick<Change, 'storeName' | 'key'>;

/** Why a change was given up. */
export interface RejectionCause {
  /**
   * - `refused`: the backend answered with a final 4xx, or a document that it refers to was not created.
   * - `unsendable`: JSON or a URL cannot carry the value or key.
   * - `exists`: an `add` met another document under its key.
   * - `deleted`: the document was deleted elsewhere.
   * - `conflict`: the backend's copy won, or a 409 did not show it.
   * - `no-base`: a merge had no common ancestor to work from.
   * - `lost`: the backend once had this copy, and was put back from a backup that lacks it.
   */
  reason: 'refused' | 'unsendable' | 'exists' | 'deleted' | 'conflict' | 'no-base' | 'lost';
  message: string;
  status?: number;
  /** The reply's JSON, or its text if it was not JSON. */
  body?: unknown;
}

/** A change that will not be pushed unless the app retries it. */
export interface RejectedChange extends Change {
  id: number;
  cause: RejectionCause;
  /** The backend's copy at that time, if it has one that this device knows of. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- as `value`
  remote?: any;
}

/** Text that names one document of a database. */
export const documentId = (storeName: string, key: IDBValidKey): string => keyId([storeName, key]);

export const isSameDocument = (a: DocumentKey, b: DocumentKey): boolean =>
  documentId(a.storeName, a.key) === documentId(b.storeName, b.key);

/** The cause for a change that lost a conflict. Apps test for this status, so it is the same with every backend. */
export const conflictCause = (reason: 'conflict' | 'no-base', message: string): RejectionCause => ({
  reason,
  message,
  status: 409,
});
