import type { ObservableInput, SchedulerLike } from 'rxjs';
import type { KeyPath } from '../protocol/keys.js';
import type { SeenSpan } from '../protocol/seen.js';
import type { LiveTransaction, LostRange, Operation } from '../protocol/wire.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- one backend serves all stores, whatever they hold */

/**
 * What a `SyncManager` syncs with. Documents cross this interface as JSON. A method may return a promise or an
 * Observable, of which the first value counts; an error means "try again".
 *
 * @example
 * const backend: Backend = {
 *   pull: ({ storeName, cursor }) => api.changesSince(storeName, cursor),
 *   push: async (change) => ({ outcome: 'acknowledged', document: await api.save(change) }),
 * };
 */
export interface Backend {
  /** Gives one page of a store. */
  pull(request: PullRequest, context: BackendContext): ObservableInput<PulledPage | Setback>;
  /** Applies one change. It may be given the same change again, if its answer was lost. */
  push(change: OutgoingChange, context: BackendContext): ObservableInput<PushResult>;

  /** Gives one document. Sync uses it to confirm a delete, to fill a gap in the feed, and for `withoutKeyPath`. */
  get?(request: GetRequest, context: BackendContext): ObservableInput<Lookup | Setback>;
  /** For the option `batch`: applies changes of different documents, and gives their results in the same order. */
  pushBatch?(changes: OutgoingChange[], context: BackendContext): ObservableInput<PushResult[]>;
  /**
   * For the option `live`: one connection to other clients' writes, which may leave out what `params` do not select.
   * Sync connects again when it ends.
   */
  feed?(context: BackendContext, params: ParamsByStore): ObservableInput<FeedEvent>;

  /**
   * The backend chooses the id of a new document, and gives it in the acknowledgement's `document`. Sync then
   * translates between its ids and this device's keys, and keeps the id in each row's `remoteId`.
   */
  assignsIds?: boolean;
  /** With `assignsIds`: the paths that hold another document's key, or a list of keys. */
  references?: References;
  /** With `assignsIds`: a field that the backend stores as it is. A create gets a random value there, to be found by. */
  markerOf?(storeName: string): string | undefined;
  /** Each change gets an `idempotencyKey`, as with the option `idempotencyKeys`. */
  wantsIdempotencyKeys?: boolean;
  /** The backend's documents have no `version`. Sync numbers them on the device, and sends no `version`. */
  unversioned?: boolean;
  /** Whether an edit of this store sends only the fields that differ from its `base`, and so overwrites no others. */
  sendsPatches?(storeName: string): boolean;
}

/** For each store, the paths that refer to documents, such as `lines.*.part`, each with the store that it refers to. */
export type References = Record<string, Record<string, string>>;

/** The option `params` of each store that has one. */
export type ParamsByStore = Record<string, NonNullable<PullRequest['params']>>;

/** The manager's options that concern requests. */
export interface BackendContext {
  /** For every request. A function is called before each one, so that it can give a fresh token. */
  fetchOptions?: RequestInit | (() => RequestInit | Promise<RequestInit>);
  /** Replaces the global `fetch`. */
  fetch?(url: string, init: RequestInit): Promise<Response>;
  /** Whether a reply asks for fresh credentials. `undefined` leaves that to its status. */
  isUnauthorized?(response: Response, body: any): boolean | undefined;
  /** The backend's own `references`, with those that the stores declare. */
  references?: References;
  /** Milliseconds of silence after which a request is given up. */
  requestTimeout: number;
  /** Runs all timers. */
  scheduler: SchedulerLike;
}

/** Asks for the page that follows a cursor. */
export interface PullRequest {
  storeName: string;
  /** Where the store's documents hold their id. */
  keyPath: KeyPath;
  /** The `cursor` of the previous page, or `undefined` to begin at the start. */
  cursor: any;
  /** The `checkpoint` of the previous page, if it had one. */
  checkpoint?: string;
  /** With a checkpoint: the `updatedAt` of the copies that the device has had since outside pages, as spans. */
  seen?: SeenSpan[];
  /** The store's option `params`, which selects a part of it. */
  params?: Record<string, string | string[]>;
}

/** An answer of a backend on which callers gain and lose access to documents. */
export interface Viewed {
  /** Text that stands for what the caller could see. If it differs from the last answer's, the store is resynced. */
  view?: string;
}

/** Some of a store's documents. */
export interface PulledPage extends Viewed, Pick<Details, 'status' | 'response'> {
  /** A deleted document is a tombstone: its id, with `version: -1`. */
  documents: unknown[];
  /** Where the next page, or the next poll, goes on. Any JSON. Without it, the cursor stays. */
  cursor?: unknown;
  /** Another page follows at once. */
  hasMore?: boolean;
  /**
   * This page begins a pass over all documents, so those that the pass does not list are removed from the device.
   * If a later page fails in a way that may pass, the next poll goes on from there.
   */
  beginsPass?: boolean;
  /** `documents` are not whole. Sync asks `get` for each whose summary is new or has changed. */
  areSummaries?: boolean;
  /** Text that changes whenever `documents` do, such as a hash. It spares sync comparing them with the rows. */
  fingerprint?: string;
  /** Text that the next request brings back, by which the backend can tell that a `resync` is due. */
  checkpoint?: string;
  /** The page is dropped, and the store is resynced. Rows whose `updatedAt` is in `lost` are listed as rejected. */
  resync?: { lost?: LostRange[] };
  /** What is wrong with the page, though it can be stored. Each becomes a `warning` event. */
  warnings?: string[];
}

/** Asks for one document. */
export interface GetRequest {
  storeName: string;
  keyPath: KeyPath;
  /** The document's id on the backend. */
  id: IDBValidKey;
}

/** The answer to a `GetRequest`. */
export interface Lookup {
  /** `undefined` if the backend has no such document. */
  document: unknown;
  /** That there is none may be a proxy's word. It counts only if it comes again after a poll has succeeded. */
  doubtful?: boolean;
  /** It was a web page, so it does not count where no poll can confirm it. */
  isWebPage?: boolean;
  /** Nor does a 403. */
  status?: number;
}

/** A change on its way to the backend. */
export interface OutgoingChange {
  operation: Operation;
  storeName: string;
  /** Where the store's documents hold their id, or `null` if they do not. */
  keyPath: KeyPath | null;
  /** The document's key on this device. */
  key: IDBValidKey;
  /** Its id on the backend. That is `key`, unless the backend `assignsIds`: an `add` then has none. */
  id?: IDBValidKey;
  /** The whole document, with the `version` that follows the one of `base`. A `delete` has none. */
  value?: any;
  /** The backend's copy that the change starts from, if that is known. */
  base?: any;
  /**
   * Present if the change must not overwrite what this device has not seen. It tells whether the backend's current
   * document is still `base`; if not, answer `conflict`. A backend that checks versions can compare those instead.
   */
  precondition?(current: unknown): boolean;
  /** With the option `idempotencyKeys`: the same for each repetition of this change, and for nothing else. */
  idempotencyKey?: string;
  /** An earlier request for this change may have been applied, as its answer never came. */
  mayBeApplied?: boolean;
}

/** What the backend said, for people and for the app's callbacks. Sync reads only whether it is about the session. */
export interface Details {
  message?: string;
  /** Shown in `lastError` and in a rejected change's `cause`. */
  status?: number;
  /** Shown in a rejected change's `cause`: validation errors, say. */
  body?: unknown;
  /** An unread reply that was not a success. If a `PushResult` has one, the app's `onpusherror` is asked. */
  response?: Response;
}

/** No answer for now. Sync tries again, without end. */
export interface Setback extends Details {
  /** `unauthorized` also pauses the other changes, until fresh credentials work. */
  outcome: 'retry' | 'unauthorized';
  /** No reply came, so the state is `offline`. */
  offline?: boolean;
  /** The least wait, in milliseconds. */
  retryAfter?: number;
  /** The change is sure not to have been applied. By default, that is so for `unauthorized` and a `status` of 429. */
  notApplied?: boolean;
}

/** The backend has the change for good. */
export interface Acknowledged extends Details, Viewed {
  outcome: 'acknowledged';
  /** The document as the backend stored it, or some of its fields, if it says. */
  document?: unknown;
  /** What is wrong, though the change was taken. Each becomes a `warning` event. */
  warnings?: string[];
}

/** The backend holds another version than the change started from, or another document under the key of an `add`. */
export interface Conflicted extends Details, Viewed {
  outcome: 'conflict';
  /** That document. Without it, sync polls for it. */
  document?: unknown;
  /** Its version, if that is all the backend tells. It is enough to overwrite the document. */
  version?: number;
}

/** The backend will not take the change. */
export interface Refused extends Details, Viewed {
  /**
   * - `missing`: it has no such document.
   * - `unsendable`: no request can carry the change.
   * - `other-id`: it took the key for another id, so no later change of the document may be sent either.
   */
  outcome: 'refused' | 'missing' | 'unsendable' | 'other-id';
  /** The answer may be a proxy's. It counts only if it comes again after a poll has succeeded. */
  doubtful?: boolean;
}

/** What became of a change. */
export type PushResult = Acknowledged | Conflicted | Refused | Setback;

/** What a live feed tells. A backend with a feed gives documents and cursors an `updatedAt` that rises under `<`. */
export type FeedEvent =
  /** From now on, no write is missed. The `view` is that of all the connection's transactions. */
  | ({ type: 'open' } & Viewed)
  | { type: 'transaction'; transaction: LiveTransaction }
  /** Something came that is no transaction. The feed goes on. */
  | { type: 'unreadable'; message: string };
