import type { SchedulerLike } from 'rxjs';
import type { PlainOptions } from '../backend/plain/options.js';
import type { Change } from '../protocol/change.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- these callbacks serve all stores, whatever they hold */

/** Two edits of one document. `base` is the copy that the local edit started from, if that is known. */
export interface Conflict<T = any> {
  base: T | undefined;
  local: T;
  remote: T;
}

/** What to do when the backend has a newer version. A function returns what to push, or `undefined` to give way. */
export type ConflictPolicy = 'last-write-wins' | 'server-wins' | 'merge' | ((conflict: Conflict) => unknown);

/** The options of a `SyncManager`. */
export interface SyncOptions extends PlainOptions {
  /** For every request. A function is called before each one, so that it can give a fresh token. */
  fetchOptions?: RequestInit | (() => RequestInit | Promise<RequestInit>);
  /** Milliseconds between polls of a store. Default, also for 0: 30,000. */
  fetchInterval?: number;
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
  /** Pushes in batches, of at most `size` (250) changes a request. */
  batch?: boolean | { size: number };
  /** Follows the backend's live feed between polls. */
  live?: boolean;
  /** Sends an idempotency key with each change. */
  idempotencyKeys?: boolean;
  /** Runs all timers. */
  scheduler?: SchedulerLike;
  /** Replaces the global `fetch`. */
  fetch?(url: string, init: RequestInit): Promise<Response>;
}
