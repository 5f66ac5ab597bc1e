import type { DBSchema, StoreKey, StoreNames, StoreValue } from 'idb';
import type { SchedulerLike } from 'rxjs';
import type { FileSync } from '../../backend/files/file-sync.js';
import type { PlainOptions } from '../../backend/plain/options.js';
import type { SyncError } from '../../backend/sync-error.js';
import type { AsMethod } from '../../protocol/as-method.js';
import type { Change } from '../../protocol/change.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- these callbacks serve all stores, whatever they hold */

/** Two edits of one document. `base` is the copy that the local edit started from, if that is known. */
export interface Conflict<T = any> {
  base: T | undefined;
  local: T;
  remote: T;
}

/** What a conflict function is asked. Checking `storeName` narrows the other fields. */
export type StoreConflict<
  Schema extends DBSchema | unknown = unknown,
  Name extends StoreNames<Schema> = StoreNames<Schema>,
> = Name extends unknown
  ? Conflict<StoreValue<Schema, Name>> & { storeName: Name; key: StoreKey<Schema, Name> }
  : never;

/** As a method, so that a function for the `Conflict` of one kind of document fits too. */
type ConflictFunction<Asked> = { resolve(conflict: Asked): unknown }['resolve'];

/** What to do when the backend has a newer version. A function returns what to push, or `undefined` to give way. */
export type ConflictPolicy<
  Schema extends DBSchema | unknown = unknown,
  Name extends StoreNames<Schema> = StoreNames<Schema>,
> =
  'last-write-wins' | 'server-wins' | 'merge' | 'deep-merge' | ConflictFunction<StoreConflict<Schema, Name>>;

/** The options for one store. */
export interface StoreOptions<
  Schema extends DBSchema | unknown = unknown,
  Name extends StoreNames<Schema> = StoreNames<Schema>,
> {
  /** Paths that hold a `Date` here and ISO text on the wire, such as `due` or `visits.*.at`. */
  dates?: readonly string[];
  /** Paths that hold a `Date` at local midnight here, and a day such as `2030-01-05` on the wire. */
  days?: readonly string[];
  /** `{ path: store }`: where a document holds another's key. It adds to the `references` of a backend that assigns ids. */
  references?: Record<string, string | undefined>;
  /** Gives a document's form on the wire. If it throws, the change is rejected as `unsendable`. */
  encode?(document: StoreValue<Schema, Name>): unknown;
  /** Gives the document for its form on the wire. If it throws, the copy is left out with a `warning`. */
  decode?(json: any): StoreValue<Schema, Name>;
  /** In place of the general option. */
  conflict?: ConflictPolicy<Schema, Name>;
  /** In place of the general option. */
  deletes?: SyncOptions['deletes'];
  /** In place of the general option. */
  fetchInterval?: number;
  /** Query parameters of the pull, to hold a part of the store. When they change, it is resynced. */
  params?: Record<string, ParamValue | readonly ParamValue[] | undefined>;
  /** With `false`, the store is only pushed. */
  pull?: boolean;
}

type ParamValue = string | number | boolean;

/** The options of a `SyncManager`. */
export interface SyncOptions<Schema extends DBSchema | unknown = unknown> extends PlainOptions {
  /** Options for single stores. */
  stores?: { [Name in StoreNames<Schema>]?: StoreOptions<Schema, Name> };
  /** Whose data this is. While the database holds another account's, this manager sends and pulls nothing. */
  account?: string;
  /** For every request. A function is called before each one, so that it can give a fresh token. */
  fetchOptions?: RequestInit | (() => RequestInit | Promise<RequestInit>);
  /** Whether a reply asks for fresh credentials. `undefined` leaves that to its status. */
  isUnauthorized?: (response: Response, body: any) => boolean | undefined;
  /** For an API that answers an expired session as it answers a guest. Asked before such an answer removes anything. */
  isSignedIn?: () => boolean | PromiseLike<boolean>;
  /** Milliseconds between polls of a store. Default, also for 0: 30,000. */
  fetchInterval?: number;
  /** Push requests in flight. Default: 6. */
  concurrency?: number;
  /** Changes with equal results are pushed in order. `undefined` means the document's own lane. */
  laneOf?: AsMethod<(change: Change) => unknown>;
  /** Default: `last-write-wins`. */
  conflict?: ConflictPolicy<Schema>;
  /**
   * With `yield`, a delete is rejected as `conflict` if its document has an edit that this device has not seen.
   * Default: `yield` under `server-wins`, and `win` under every other policy.
   */
  deletes?: 'win' | 'yield';
  /** Milliseconds of silence after which a request is given up. Default: 30,000. */
  requestTimeout?: number;
  /** The wait after a failure doubles from `min` (500 ms) to `max` (30,000 ms), less a random part of up to half. */
  retry?: { min?: number; max?: number };
  /** Merges consecutive unsent changes of one document into one request. */
  coalesce?: boolean;
  /** Pushes in batches, of at most `size` (250) changes a request. */
  batch?: boolean | { size: number };
  /** Follows the backend's live feed between polls. */
  live?: boolean;
  /** Sends an idempotency key with each change. */
  idempotencyKeys?: boolean;
  /** What `createAttachments` gives. A change is then pushed after the files that it refers to. */
  attachments?: FileSync;
  /** Runs all timers. */
  scheduler?: SchedulerLike;
  /** Replaces the global `fetch`. */
  fetch?: AsMethod<(url: string, init: RequestInit) => Promise<Response>>;
}

/** Handles a reply that is no success, by calling one of its last three arguments, now or later. */
export type PushErrorHandler = (
  change: Change,
  response: Response,
  retryAfter: (delay: number) => void,
  discardLocalChange: () => void,
  overrideRemoteChange: (entity: any) => void,
) => unknown;

/** The callbacks that the app has assigned to its manager. */
export interface Callbacks {
  onfetchsuccess(storeName: string, entities: unknown[], hasMore: boolean): unknown;
  onfetcherror(error: SyncError): unknown;
  onpushsuccess(change: Change): unknown;
  /** `onpusherror`, if the app has assigned one. */
  pushErrorHandler(): PushErrorHandler | undefined;
}
