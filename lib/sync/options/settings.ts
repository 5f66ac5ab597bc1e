import { asyncScheduler } from 'rxjs';
import type { Backend } from '../../backend/backend.js';
import { plainBackend } from '../../backend/plain/plain-backend.js';
import { exponentialBackoff, type Backoff } from '../backoff.js';
import { check, checkAtLeast, checkCount, checkPolicy } from './check.js';
import type { SyncOptions } from './options.js';
import { storeSettings, type StoreSettings } from './store-settings.js';

type Defaulted = 'updatedAtAttribute' | 'withoutKeyPath' | 'concurrency' | 'requestTimeout' | 'scheduler';
type ByStore = 'stores' | 'conflict' | 'fetchInterval';

/** The options, checked and with their defaults. */
export interface Settings
  extends Omit<SyncOptions, Defaulted | ByStore>, Required<Pick<SyncOptions, Defaulted>> {
  backend: Backend;
  storeOf(storeName: string): StoreSettings;
  /** The warnings that are given only once, and have been. */
  warned: Set<string>;
  /** The most changes in one request. */
  batchSize: number;
  backoff: Backoff;
}

const DEFAULT_INTERVAL = 30_000;
const DEFAULT_BATCH_SIZE = 250;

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

function connectAttachments(settings: Settings, baseUrl: string | undefined): void {
  const { attachments, fetchOptions, fetch, requestTimeout, scheduler, backoff } = settings;
  if (attachments === undefined) return;
  check('attachments', attachments, typeof attachments?.connect === 'function', 'from createAttachments(db)');
  attachments.connect({ baseUrl, fetchOptions, fetch, requestTimeout, scheduler, backoff });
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
  check('account', options.account, ['string', 'undefined'].includes(typeof options.account), 'a string');

  const settings: Settings = {
    ...options,
    backend: backendOf(backend, options),
    // As in synceddb, and unlike polling without a pause, 0 means the default.
    storeOf: storeSettings(options, { conflict, fetchInterval: fetchInterval || DEFAULT_INTERVAL }),
    warned: new Set(),
    updatedAtAttribute,
    // A store may be called `constructor`.
    withoutKeyPath: Object.assign(Object.create(null) as object, options.withoutKeyPath),
    concurrency,
    requestTimeout,
    scheduler,
    batchSize,
    backoff: exponentialBackoff(min, max),
  };
  connectAttachments(settings, typeof backend === 'string' ? backend : undefined);
  return settings;
}
