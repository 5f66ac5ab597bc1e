import { asyncScheduler, type SchedulerLike } from 'rxjs';
import type { Change } from '../protocol/change.js';
import { textOf } from '../protocol/keys.js';
import type { Operation } from '../protocol/wire.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- these callbacks serve all stores, whatever they hold */

/** A store's cursor: the last document pulled. */
export interface Offset {
  id: IDBValidKey;
  /** As the backend sent it. */
  updatedAt: any;
}

/** Two edits of one document. `base` is the copy that the local edit started from, if that is known. */
export interface Conflict<T = any> {
  base: T | undefined;
  local: T;
  remote: T;
}

/** What to do when the backend has a newer version. A function returns what to push, or `undefined` to give way. */
export type ConflictPolicy = 'last-write-wins' | 'server-wins' | 'merge' | ((conflict: Conflict) => unknown);

/** The options of a `SyncManager`. */
export interface SyncOptions {
  /** For every request. A function is called before each one, so that it can give a fresh token. */
  fetchOptions?: RequestInit | (() => RequestInit | Promise<RequestInit>);
  /** Milliseconds between polls of a store. Default, also for 0: 30,000. */
  fetchInterval?: number;
  /** The path behind the base URL; `undefined` keeps the default. Percent-encode the key yourself. */
  buildPath?(operation: 'fetch' | Operation, storeName: string, key?: IDBValidKey): string | undefined;
  /** A poll's query. The first poll has no `offset`. */
  buildFetchParams?(storeName: string, offset: Offset | undefined): URLSearchParams;
  /** The field that the cursor follows. Default: `updatedAt`. */
  updatedAtAttribute?: string;
  /** Stores whose listed keys are fetched one by one, instead of in pages. */
  withoutKeyPath?: Record<string, IDBValidKey[]>;
  /** Push requests in flight. Default: 6. */
  concurrency?: number;
  /** Changes with equal results are pushed in order. `undefined` means the document's own lane. */
  laneOf?(change: Change): unknown;
  /** Default: `last-write-wins`. */
  conflict?: ConflictPolicy;
  /** Milliseconds until a request is given up. Default: 30,000. */
  requestTimeout?: number;
  /** The wait after a failure doubles from `min` (500 ms) to `max` (30,000 ms), less a random part of up to half. */
  retry?: { min?: number; max?: number };
  /** Merges consecutive unsent changes of one document into one request. */
  coalesce?: boolean;
  /** Pushes through `POST /_batch`, at most `size` (250) changes a request. */
  batch?: boolean | { size: number };
  /** Follows `GET /_live` between polls. */
  live?: boolean;
  /** Sends an `Idempotency-Key` with each change. */
  idempotencyKeys?: boolean;
  /** Runs all timers. */
  scheduler?: SchedulerLike;
  /** Replaces the global `fetch`. */
  fetch?(url: string, init: RequestInit): Promise<Response>;
}

type Defaulted =
  'fetchInterval' | 'updatedAtAttribute' | 'concurrency' | 'conflict' | 'requestTimeout' | 'scheduler';

/** The options, checked and with their defaults. */
export interface Settings extends Omit<SyncOptions, Defaulted>, Required<Pick<SyncOptions, Defaulted>> {
  baseUrl: string;
  batchSize: number;
  /** How long to wait after this many earlier failures in a row. */
  backoff(failures: number): number;
}

const DEFAULT_INTERVAL = 30_000;

const pollParams = (cursor: object | undefined): URLSearchParams =>
  new URLSearchParams({ sort: 'updated_at:asc', size: '100', ...cursor });

export const defaultFetchParams = (_storeName: string, offset?: Offset): URLSearchParams =>
  pollParams(offset && { after: offset.updatedAt, after_id: textOf(offset.id) });

/**
 * A `buildFetchParams` for backends that take the cursor in one parameter: `after=<updatedAt>,<id>`.
 *
 * @example
 * new SyncManager(db, '/api', { buildFetchParams: combinedCursorParams });
 */
export const combinedCursorParams = (_storeName: string, offset?: Offset): URLSearchParams =>
  pollParams(offset && { after: `${offset.updatedAt},${textOf(offset.id)}` });

export function settingsOf(baseUrl: string, options: SyncOptions): Settings {
  const {
    fetchInterval = DEFAULT_INTERVAL,
    updatedAtAttribute = 'updatedAt',
    concurrency = 6,
    conflict = 'last-write-wins',
    requestTimeout = 30_000,
    retry: { min = 500, max = 30_000 } = {},
    scheduler = asyncScheduler,
    batch,
  } = options;
  const batchSize = batch ? ((batch as { size?: number }).size ?? 250) : 1;

  function check(name: string, value: unknown, valid: boolean, expected: string): void {
    if (!valid) throw new TypeError(`${name} must be ${expected}, not ${String(value)}`);
  }
  check('baseUrl', baseUrl, typeof baseUrl === 'string', 'a string');
  check('fetchInterval', fetchInterval, fetchInterval >= 0, 'at least 0');
  for (const [name, value] of Object.entries({ requestTimeout, 'retry.min': min, 'retry.max': max })) {
    check(name, value, value >= 1, 'at least 1');
  }
  for (const [name, value] of Object.entries({ concurrency, 'batch.size': batchSize })) {
    check(name, value, value >= 1 && Math.floor(value) === value, 'a whole number from 1');
  }
  const policies = ['last-write-wins', 'server-wins', 'merge'];
  const known = typeof conflict === 'function' || policies.includes(conflict);
  check('conflict', conflict, known, `${policies.join(', ')} or a function`);

  return {
    ...options,
    baseUrl: baseUrl.replace(/\/+$/, ''),
    // As in synceddb, and unlike polling without a pause.
    fetchInterval: fetchInterval || DEFAULT_INTERVAL,
    updatedAtAttribute,
    // A store may be called `constructor`.
    withoutKeyPath: Object.assign(Object.create(null) as object, options.withoutKeyPath),
    concurrency,
    conflict,
    requestTimeout,
    scheduler,
    batchSize,
    backoff: (failures) => Math.min(max, min * 2 ** failures) * (1 - Math.random() / 2),
  };
}
