export type {
  BackendSyncConfig,
  Bounds,
  DeclaredConfig,
  Files,
  QueryOptions,
  SyncConfig,
  Synclane,
  SynclaneConfig,
  SynclaneOf,
  Task,
} from '../service/index.js';
export { httpClientFetch, type HttpClientLike } from './http-client/fetch.js';
export { injectSynclane, injectSyncStatus, type InjectOptions } from './inject.js';
export { provideSynclane, SYNCLANE } from './provide.js';
