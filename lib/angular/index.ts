export type { Bounds } from './bounds.js';
export type { SyncConfig, SynclaneConfig } from './config.js';
export { injectSynclane, injectSyncStatus, type InjectOptions } from './inject.js';
export { provideSynclane, SYNCLANE } from './provide.js';
export type { QueryOptions, Synclane } from './synclane.js';
export type { Task } from './task.js';
