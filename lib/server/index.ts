export type { DocumentKey, ScopeDocuments } from './documents.js';
export type { NodeListener } from './http/listener.js';
export { DEFAULT_LIMITS, type Limits } from './limits.js';
export type { LogRecord } from './log.js';
export type {
  AuthorizeContext,
  CommittedTransaction,
  CorsOptions,
  Identity,
  ServerChange,
  ServerContext,
  ServerMiddleware,
  ServerTx,
  SyncServerOptions,
} from './options.js';
export { Refusal } from '../protocol/refusal.js';
export { type PostgresOptions, postgresStorage } from './storage/postgres/postgres.js';
export { sqliteStorage } from './storage/sqlite/sqlite.js';
export type { SyncStorage } from './storage/storage.js';
export { createSyncServer, type ServerStats, type SyncServer } from './sync-server.js';
export type { StandardSchema } from './writes/schemas.js';
export type {
  BatchChange,
  BatchResult,
  ErrorBody,
  Issue,
  LiveTransaction,
  LostRange,
  Page,
  ResyncReason,
  WireKey,
} from '../protocol/wire.js';
