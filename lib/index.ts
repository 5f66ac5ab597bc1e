export { deleteDB } from 'idb';
export type * from 'idb';
export type {
  Acknowledged,
  Backend,
  BackendContext,
  Conflicted,
  Details,
  FeedEvent,
  GetRequest,
  Lookup,
  OutgoingChange,
  ParamsByStore,
  PulledPage,
  PullRequest,
  PushResult,
  References,
  Refused,
  Setback,
  Viewed,
} from './backend/backend.js';
export { combinedCursorParams, type Offset } from './backend/plain/options.js';
export type { SyncError } from './backend/sync-error.js';
export { createComputedStore, type SourceChange } from './db/computed-store.js';
export { openDB, unwrap, wrap, type OpenDBOptions, type TrackOptions } from './db/open.js';
export type { Migrations } from './db/schema/upgrade.js';
export { update, type Synced } from './db/update.js';
export type { Change, RejectionCause } from './protocol/change.js';
export { deepMerge, type Merged, type Sides } from './protocol/deep-merge.js';
export { localKey } from './protocol/local-key.js';
export {
  explain,
  LiveQuery,
  liveQuery,
  watch,
  watchAll,
  watchCount,
  watchTotals,
  withChildren,
  withRelated,
} from './live/index.js';
export type {
  Condition,
  Explanation,
  Family,
  Operators,
  OrderBy,
  Pair,
  Path,
  Total,
  TotalsOptions,
  WatchOptions,
  Where,
} from './live/index.js';
export * from './service/index.js';
export type {
  PendingDocument,
  PollWait,
  RejectedChange,
  SyncEvent,
  SyncProblem,
  SyncState,
  SyncStatus,
  Wait,
} from './sync/status/events.js';
export type {
  Conflict,
  ConflictPolicy,
  StoreConflict,
  StoreOptions,
  SyncOptions,
} from './sync/options/options.js';
export { SyncManager } from './sync/sync-manager.js';
