export type { BackendSyncConfig, DeclaredConfig, SyncConfig, SynclaneConfig } from './config.js';
export { createSynclane } from './create-synclane.js';
export type { Files } from './files.js';
export type { Bounds, QueryOptions } from './query-options.js';
export { store, type SchemaOf, type Store, type StoreDeclaration, type Stores } from './stores/store.js';
export type { Synclane, SynclaneOf } from './synclane.js';
export type { Task } from './task.js';
