export type { BackendSyncConfig, SyncConfig, SynclaneConfig } from './config.js';
export { createSynclane } from './create-synclane.js';
export type { Files } from './files.js';
export type { Bounds, QueryOptions } from './query-options.js';
export type { Synclane } from './synclane.js';
export type { Task } from './task.js';
