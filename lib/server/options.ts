import type { MiddlewareCreator, Tx, TxOrderingOptions } from '../ordering/index.js';
import type { KeyPath } from '../protocol/keys.js';
import type { LiveTransaction, WireChange } from '../protocol/wire.js';
import type { Limits } from './limits.js';
import type { Log } from './log.js';
import type { SyncStorage } from './storage/storage.js';
import type { StandardSchema } from './writes/schemas.js';

/** A write as a client asks for it. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, which apps can augment
export interface ServerChange extends WireChange {}

/** A write on its way through the pipeline. A middleware may hand on a copy with another `value`. */
export interface ServerTx extends Tx, ServerChange {
  /** Names the document among those of all scopes. */
  objectId: string;
  idempotency?: { key: string; fingerprint: string };
}

/** What both phases of the pipeline get for one request. */
export interface ServerContext {
  readonly scope: string;
  /** As `authenticate` gave it. */
  readonly user?: string;
  /** Its body has been read. A write from server code has an empty stand-in. */
  readonly request: Request;
  /** What the request has committed, complete once `next.tx` has resolved. Refused and repeated writes are absent. */
  readonly committed: readonly Readonly<LiveTransaction>[];
}

/** What `committed$` emits. */
export interface CommittedTransaction extends LiveTransaction {
  scope: string;
  /** As `authenticate` gave it. A write from server code has none. */
  user?: string;
}

/** What `authenticate` may return in place of a scope. */
export interface Identity {
  scope: string;
  /** For `authorize`, the middleware and `committed$`. It also tells whose upload an attachment is. */
  user?: string;
  /** The caller sees and writes only documents whose field `realm` is one of these, or is absent. Default: all. */
  realms?: readonly string[];
}

/** What `authorize` knows beside the change. */
export interface AuthorizeContext {
  /** As `authenticate` gave it. */
  user: string | undefined;
  /** The stored document that the change meets, or `undefined` if the caller sees none. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- one hook serves all stores
  previous: any;
  /** Its body has been read. */
  request: Request;
}

/** An entry of option `middleware`. */
export type ServerMiddleware = MiddlewareCreator<ServerTx, ServerContext>;

/** Which pages of other origins may use the server. */
export interface CorsOptions {
  /** Such as `'https://app.example.com'`. `'*'` allows all, and cannot go with `credentials`. */
  origins: readonly string[];
  /** Whether those pages may send cookies. Default `false`. */
  credentials?: boolean;
  /** The request headers that they may send, beside `Content-Type` and `Idempotency-Key`. Default: any. */
  headers?: readonly string[];
}

type Awaitable<T> = T | Promise<T>;

/** The options of `createSyncServer`. */
export interface SyncServerOptions {
  /** `sqliteStorage(file)` or `postgresStorage(url)`. Closing the server closes it. */
  storage: SyncStorage;
  /** The request's scope (a user or tenant) or `Identity`, or nothing for a 401. Without it, all share the scope `default`. */
  authenticate?: (request: Request) => Awaitable<string | Identity | null | undefined | false>;
  /** Whether to allow a write. Anything but `true` is a 403. */
  authorize?: (scope: string, change: ServerChange, context: AuthorizeContext) => Awaitable<boolean>;
  /** For each store that has one, the schema that its documents must fit. Anything else is a 422. */
  schemas?: Readonly<Record<string, StandardSchema>>;
  /** Runs after the ordering middleware, and before the storage and the live feed. */
  middleware?: readonly ServerMiddleware[];
  /** Options of `TxOrderingMiddleware`, or `false` to broadcast in any order. */
  ordering?: TxOrderingOptions<ServerTx> | false;
  /** Where a store's documents hold their key, if not in `id`. `null` means that they do not hold it. */
  keyPaths?: Readonly<Record<string, KeyPath | null>>;
  /** Default: no other origin. */
  cors?: CorsOptions;
  /** Host names to answer to, beside `localhost` and IP addresses. Default: any with `authenticate`, else none. */
  allowedHosts?: readonly string[];
  /** A prefix of all routes, such as `/api`. Not for one that Express has removed. */
  basePath?: string;
  /** Replaces some of `DEFAULT_LIMITS`. */
  limits?: Partial<Limits>;
  /** Default: warnings and errors go to `console.error`. */
  log?: Log;
}
