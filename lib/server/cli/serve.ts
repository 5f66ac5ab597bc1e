import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pathToFileURL } from 'node:url';
import { settlesWithin } from '../in-flight.js';
import type { LogRecord } from '../log.js';
import type { SyncServerOptions } from '../options.js';
import { postgresStorage } from '../storage/postgres.js';
import { sqliteStorage } from '../storage/sqlite.js';
import type { SyncStorage } from '../storage/storage.js';
import { createSyncServer, type SyncServer } from '../sync-server.js';
import type { ServeArguments } from './arguments.js';

type Access = Pick<SyncServerOptions, 'authenticate' | 'authorize' | 'middleware'>;

/** Longer than load balancers keep an idle connection, so that none sends a request into one that is closing. */
const KEEP_ALIVE = 75_000;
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

async function loadAccess(file: string): Promise<Access> {
  const module = await import(pathToFileURL(file).href).catch(failing(`Cannot load --auth ${file}`));
  const { authenticate, authorize, middleware }: Access = { ...module.default, ...module };
  if (typeof authenticate !== 'function')
    throw new Error(`--auth ${file} must export a function authenticate.`);
  return { authenticate, authorize, middleware };
}

function storageOf(db: string): SyncStorage {
  if (/^postgres(ql)?:\/\//i.test(db)) return postgresStorage(db);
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
export async function serve({
  port,
  host,
  db,
  auth,
  verbose,
  statsInterval,
  options,
}: ServeArguments): Promise<void> {
  const access = auth ? await loadAccess(auth) : {};
  const storage = storageOf(db);
  await storage.check().catch(failing('Cannot open the database'));

  function log({ level, message, error }: LogRecord): void {
    if (level === 'debug' && !verbose) return;
    console.error(`${new Date().toISOString()} ${level} ${message}`, ...(error === undefined ? [] : [error]));
  }
  const sync = createSyncServer({ ...options, ...access, storage, log });
  const http = createServer({ keepAliveTimeout: KEEP_ALIVE }, sync.listener);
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
