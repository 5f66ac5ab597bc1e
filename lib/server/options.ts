import type { MiddlewareCreator, Tx, TxOrderingOptions } from '../ordering/index.js';
import type { KeyPath } from '../protocol/keys.js';
import type { LiveTransaction, WireChange } from '../protocol/wire.js';
import type { Limits } from './limits.js';
import type { Log } from './log.js';
import type { SyncStorage } from './storage/storage.js';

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
  /** Its body has been read. */
  readonly request: Request;
  /** What the request has committed, complete once `next.tx` has resolved. Refused and repeated writes are absent. */
  readonly committed: readonly Readonly<LiveTransaction>[];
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
  /** The request's scope (a user or tenant), or nothing for a 401. Without it, all share the scope `default`. */
  authenticate?: (request: Request) => Awaitable<string | null | undefined | false>;
  /** Whether to allow a write. Anything but `true` is a 403. */
  authorize?: (scope: string, change: ServerChange) => Awaitable<boolean>;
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
  limits?: Partial<Limits>;
  /** Default: warnings and errors go to `console.error`. */
  log?: Log;
}

const KNOWN: Record<keyof SyncServerOptions, string> = {
  storage: 'object',
  authenticate: 'function',
  authorize: 'function',
  middleware: 'array',
  ordering: 'object',
  keyPaths: 'object',
  cors: 'object',
  allowedHosts: 'array',
  basePath: 'string',
  limits: 'object',
  log: 'function',
};

/** A misspelt `authenticate` must not give an open server. */
export function checkOptions(options: SyncServerOptions): void {
  if (typeof options?.storage?.commit !== 'function') {
    throw new TypeError('Option storage must be sqliteStorage(file) or postgresStorage(url).');
  }
  for (const [name, value] of Object.entries(options) as [keyof SyncServerOptions, unknown][]) {
    if (!Object.hasOwn(KNOWN, name)) {
      throw new TypeError(`There is no option "${name}". The options are: ${Object.keys(KNOWN).join(', ')}.`);
    }
    if (value === undefined || (name === 'ordering' && value === false)) continue;
    const type = Array.isArray(value) ? 'array' : value === null ? 'null' : typeof value;
    if (type !== KNOWN[name])
      throw new TypeError(`Option ${name} must be of type ${KNOWN[name]}, not ${type}.`);
  }
}
