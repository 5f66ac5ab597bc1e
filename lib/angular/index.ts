export type { Bounds } from '../service/bounds.js';
export type { SyncConfig, SynclaneConfig } from '../service/config.js';
export { injectSynclane, injectSyncStatus, type InjectOptions } from './inject.js';
export { provideSynclane, SYNCLANE } from './provide.js';
export type { QueryOptions, Synclane } from '../service/synclane.js';
export type { Task } from '../service/task.js';
