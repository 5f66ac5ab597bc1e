export type { NodeListener } from './http/listener.js';
export { DEFAULT_LIMITS, type Limits } from './limits.js';
export type { LogRecord } from './log.js';
export type {
  CorsOptions,
  ServerChange,
  ServerContext,
  ServerMiddleware,
  ServerTx,
  SyncServerOptions,
} from './options.js';
export { Refusal } from '../protocol/refusal.js';
export { type PostgresOptions, postgresStorage } from './storage/postgres.js';
export { sqliteStorage } from './storage/sqlite.js';
export type { SyncStorage } from './storage/storage.js';
export { createSyncServer, type ServerStats, type SyncServer } from './sync-server.js';
export type {
  BatchChange,
  BatchResult,
  ErrorBody,
  LiveTransaction,
  Page,
  WireKey,
} from '../protocol/wire.js';
