import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pathToFileURL } from 'node:url';
import { settlesWithin } from '../in-flight.js';
import type { LogRecord } from '../log.js';
import type { SyncServerOptions } from '../options.js';
import { postgresStorage } from '../storage/postgres/postgres.js';
import { sqliteStorage } from '../storage/sqlite/sqlite.js';
import type { SyncStorage } from '../storage/storage.js';
import { createSyncServer, type SyncServer } from '../sync-server.js';
import type { ServeArguments } from './arguments.js';

/** What the modules of --auth and --schemas may export. */
interface Hooks extends Pick<
  SyncServerOptions,
  'authenticate' | 'authorize' | 'schemas' | 'middleware' | 'ordering'
> {
  /** Gets the server before it listens, for `documents` and `committed$`. */
  onStart?(server: SyncServer): unknown;
}

/** Longer than load balancers keep an idle connection, so that none sends a request into one that is closing. */
const KEEP_ALIVE = 75_000;
/** Node's own five minutes for a request are too few for an attachment on a slow link. */
const REQUEST_TIMEOUT = 60 * 60 * 1000;
/** How long the last replies get to leave after a signal. */
const GOODBYE = 5000;

/** Node reports a refused connection to a name with several addresses without a message. */
export const messageOf = (error: unknown): string =>
  error instanceof AggregateError
    ? error.errors.map(messageOf).join('; ')
    : ((error as Error)?.message ?? `${error}`);

const failing =
  (what: string) =>
  (cause: unknown): never => {
    throw new Error(`${what}: ${messageOf(cause)}`, { cause });
  };

async function load(flag: string, file: string): Promise<Hooks> {
  const module = await import(pathToFileURL(file).href).catch(failing(`Cannot load ${flag} ${file}`));
  return { ...module.default, ...module };
}

async function loadAuth(file: string): Promise<Hooks> {
  const { authenticate, authorize, schemas, middleware, ordering, onStart } = await load('--auth', file);
  if (typeof authenticate !== 'function')
    throw new Error(`--auth ${file} must export a function authenticate.`);
  return { authenticate, authorize, schemas, middleware, ordering, onStart };
}

async function loadHooks(files: ServeArguments): Promise<Hooks> {
  const hooks = files.auth ? await loadAuth(files.auth) : {};
  if (!files.schemas) return hooks;
  const { schemas } = await load('--schemas', files.schemas);
  if (!schemas) throw new Error(`--schemas ${files.schemas} must export an object schemas.`);
  return { ...hooks, schemas: { ...hooks.schemas, ...schemas } };
}

/** The scope is quoted, so that no user's name can begin a line of the log. */
function print({ level, message, error, scope, duration, code }: LogRecord): void {
  const details = [
    code,
    scope && `scope=${JSON.stringify(scope)}`,
    duration !== undefined && `${duration.toFixed(1)}ms`,
  ];
  const line = [new Date().toISOString(), level, message, ...details.filter(Boolean)].join(' ');
  console.error('%s', line, ...(error === undefined ? [] : [error]));
}

function storageOf({ db, poolSize }: ServeArguments): SyncStorage {
  if (/^postgres(ql)?:\/\//i.test(db)) return postgresStorage(db, { poolSize });
  if (/^\w\w+:\/\//.test(db)) throw new Error('--db takes a SQLite file or a postgres:// URL.');
  return sqliteStorage(db);
}

async function shutDown(http: Server, sync: SyncServer): Promise<void> {
  const closed = once(http.close(), 'close');
  await sync.close();
  // A connection stays open after its last reply, and Node tells of no moment at which it falls idle.
  setInterval(() => http.closeIdleConnections(), 20);
  await settlesWithin(GOODBYE, closed);
}

/** Runs the server until SIGTERM or SIGINT. */
export async function serve(args: ServeArguments): Promise<void> {
  const { port, host, verbose, statsInterval, options } = args;
  const { onStart, ...hooks } = await loadHooks(args);
  const storage = storageOf(args);
  await storage.check().catch(failing('Cannot open the database'));

  function log(record: LogRecord): void {
    if (verbose || record.level !== 'debug') print(record);
  }
  const sync = createSyncServer({ ...options, ...hooks, storage, log });
  await onStart?.(sync);
  const http = createServer({ keepAliveTimeout: KEEP_ALIVE, requestTimeout: REQUEST_TIMEOUT }, sync.listener);
  await once(http.listen(port, host), 'listening').catch(failing('Cannot listen'));

  // The handlers stay: a terminal and npm may each send one Ctrl-C on, and the second must not kill the process.
  const signalled = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const prefix = options.basePath?.replace(/^\/*/, '/').replace(/\/+$/, '') ?? '';
  const address = host.includes(':') ? `[${host}]` : host;
  console.log(`listening on http://${address}:${(http.address() as AddressInfo).port}${prefix}`);
  if (statsInterval) setInterval(() => console.log(JSON.stringify(sync.getStats())), statsInterval);

  await signalled;
  await shutDown(http, sync);
}
