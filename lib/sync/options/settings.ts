import { asyncScheduler } from 'rxjs';
import type { Backend, References } from '../../backend/backend.js';
import { plainBackend } from '../../backend/plain/plain-backend.js';
import type { Rules } from '../../document/state.js';
import { BACKEND_VERSIONS, DEVICE_VERSIONS, type Versions } from '../../document/versions.js';
import { mergeDeeply } from '../../protocol/deep-merge.js';
import { mergeFields } from '../../protocol/merge.js';
import { fieldOf } from '../../protocol/values.js';
import { exponentialBackoff, type Backoff } from './backoff.js';
import { check, checkAtLeast, checkCount, checkFunctions } from './check.js';
import type { SyncOptions } from './options.js';
import { storeSettings, type StoreSettings } from './store-settings.js';

type Defaulted = 'updatedAtAttribute' | 'withoutKeyPath' | 'concurrency' | 'requestTimeout' | 'scheduler';
type ByStore = 'stores' | 'conflict' | 'deletes' | 'fetchInterval';
type StoreRules = Omit<Rules, 'now' | 'isQuotaFull'>;

/** The options, checked and with their defaults. */
export interface Settings
  extends Omit<SyncOptions, Defaulted | ByStore>, Required<Pick<SyncOptions, Defaulted>> {
  backend: Backend;
  versions: Versions;
  /** Those of the backend and of the stores' options together. There are none unless the backend assigns ids. */
  references: References;
  storeOf(storeName: string): StoreSettings;
  rulesOf(storeName: string): StoreRules;
  /** The warnings that are given only once, and have been. */
  warned: Set<string>;
  /** The most changes in one request. */
  batchSize: number;
  backoff: Backoff;
}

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

function referencesOf({ references = {}, assignsIds }: Backend, { stores = {} }: SyncOptions): References {
  const declared = Object.entries(stores).map(([name, options]) => {
    const paths = Object.entries(options?.references ?? {}).filter(([, target]) => target !== undefined);
    return [name, { ...Object.fromEntries(paths), ...(fieldOf(references, name) as object) }];
  });
  return assignsIds ? { ...references, ...Object.fromEntries(declared) } : {};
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

function rulesOf(settings: Settings, storeName: string): StoreRules {
  const { conflict, deletes = conflict === 'server-wins' ? 'yield' : 'win' } = settings.storeOf(storeName);
  const isDeep = conflict === 'deep-merge';
  const builtIn = isDeep ? 'merge' : conflict;
  return {
    versions: settings.versions,
    policy: typeof builtIn === 'function' ? 'app' : builtIn,
    merge: isDeep ? mergeDeeply : mergeFields,
    deletesYield: deletes === 'yield',
    sendsPatches: settings.backend.sendsPatches?.(storeName) ?? false,
    stampField: settings.updatedAtAttribute,
    hasFeed: !!settings.live,
    answersMayBeOld: !!settings.idempotencyKeys,
  };
}

export function settingsOf(given: string | Backend, options: SyncOptions): Settings {
  const {
    updatedAtAttribute = 'updatedAt',
    concurrency = 6,
    requestTimeout = 30_000,
    retry: { min = 500, max = 30_000 } = {},
    scheduler = asyncScheduler,
  } = options;
  const batchSize = batchSizeOf(options);

  checkAtLeast('requestTimeout', requestTimeout, 1);
  checkAtLeast('retry.min', min, 1);
  checkAtLeast('retry.max', max, 1);
  checkCount('concurrency', concurrency);
  checkCount('batch.size', batchSize);
  check('account', options.account, ['string', 'undefined'].includes(typeof options.account), 'a string');
  checkFunctions('', { isUnauthorized: options.isUnauthorized, isSignedIn: options.isSignedIn });

  const backend = backendOf(given, options);
  const settings: Settings = {
    ...options,
    backend,
    versions: backend.unversioned ? DEVICE_VERSIONS : BACKEND_VERSIONS,
    idempotencyKeys: options.idempotencyKeys || backend.wantsIdempotencyKeys,
    references: referencesOf(backend, options),
    storeOf: storeSettings(options),
    rulesOf: (storeName) => rulesOf(settings, storeName),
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
  connectAttachments(settings, typeof given === 'string' ? given : undefined);
  return settings;
}
