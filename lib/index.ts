export { deleteDB, unwrap } from 'idb';
export type * from 'idb';
export { createComputedStore, type SourceChange } from './db/computed-store.js';
export { openDB, wrap, type OpenDBOptions, type TrackOptions } from './db/open.js';
export type { Change, RejectedChange, RejectionCause } from './db/schema.js';
