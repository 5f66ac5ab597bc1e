import { asyncScheduler } from 'rxjs';
import type { Backend } from '../backend/backend.js';
import { plainBackend } from '../backend/plain/plain-backend.js';
import { exponentialBackoff, type Backoff } from './backoff.js';
import type { SyncOptions } from './options.js';

type Defaulted =
  | 'fetchInterval'
  | 'updatedAtAttribute'
  | 'withoutKeyPath'
  | 'concurrency'
  | 'conflict'
  | 'requestTimeout'
  | 'scheduler';

/** The options, checked and with their defaults. */
export interface Settings extends Omit<SyncOptions, Defaulted>, Required<Pick<SyncOptions, Defaulted>> {
  backend: Backend;
  /** The most changes in one request. */
  batchSize: number;
  backoff: Backoff;
}

const DEFAULT_INTERVAL = 30_000;
const DEFAULT_BATCH_SIZE = 250;
const POLICIES: unknown[] = ['last-write-wins', 'server-wins', 'merge'];

function check(name: string, value: unknown, valid: boolean, expected: string): void {
  if (!valid) throw new TypeError(`${name} must be ${expected}, not ${String(value)}`);
}

const checkAtLeast = (name: string, value: number, least: number): void =>
  check(name, value, value >= least, `at least ${least}`);

const checkCount = (name: string, value: number): void =>
  check(name, value, value >= 1 && Math.floor(value) === value, 'a whole number from 1');

const checkPolicy = (name: string, policy: unknown): void =>
  check(
    name,
    policy,
    typeof policy === 'function' || POLICIES.includes(policy),
    `${POLICIES.join(', ')} or a function`,
  );

function backendOf(given: string | Backend, options: SyncOptions): Backend {
  if (typeof given === 'string') return plainBackend(given, options);
  const isBackend = typeof given?.pull === 'function' && typeof given.push === 'function';
  check('baseUrl', given, isBackend, 'a string, or a Backend with pull and push');
  if (options.batch && !given.pushBatch)
    throw new TypeError('This backend takes no batches: turn the batch option off');
  if (options.live && !given.feed)
    throw new TypeError('This backend has no live feed: turn the live option off');
  return given;
}

function batchSizeOf({ batch }: SyncOptions): number {
  if (!batch) return 1;
  return batch === true ? DEFAULT_BATCH_SIZE : (batch.size ?? DEFAULT_BATCH_SIZE);
}

export function settingsOf(backend: string | Backend, options: SyncOptions): Settings {
  const {
    fetchInterval = DEFAULT_INTERVAL,
    updatedAtAttribute = 'updatedAt',
    concurrency = 6,
    conflict = 'last-write-wins',
    requestTimeout = 30_000,
    retry: { min = 500, max = 30_000 } = {},
    scheduler = asyncScheduler,
  } = options;
  const batchSize = batchSizeOf(options);

  checkAtLeast('fetchInterval', fetchInterval, 0);
  checkAtLeast('requestTimeout', requestTimeout, 1);
  checkAtLeast('retry.min', min, 1);
  checkAtLeast('retry.max', max, 1);
  checkCount('concurrency', concurrency);
  checkCount('batch.size', batchSize);
  checkPolicy('conflict', conflict);

  return {
    ...options,
    backend: backendOf(backend, options),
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
    backoff: exponentialBackoff(min, max),
  };
}
