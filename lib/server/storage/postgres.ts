import type { Client, ClientConfig, Pool } from 'pg';
import { defer, switchMap } from 'rxjs';
import { createLogReader, type LogReader } from './postgres-log.js';
import { applyCommit, BEGIN, readPage, readRows, sweep, withClient } from './postgres-queries.js';
import { migrate } from './postgres-schema.js';
import { lazily, loadPeer } from './setup.js';
import type { SyncStorage } from './storage.js';

/** The options of `postgresStorage`. */
export interface PostgresOptions {
  /** Connections for requests, and so the scopes that can commit at once. The live feed takes one more. Default 10. */
  poolSize?: number;
}

const ignore = (): void => undefined;

async function open(url: string, poolSize: number): Promise<{ pool: Pool; log: LogReader }> {
  const pg = await loadPeer('pg', () => import('pg'));
  const config: ClientConfig = {
    connectionString: url,
    fallback_application_name: 'synclane',
    connectionTimeoutMillis: 5000,
    query_timeout: 20_000,
    keepAlive: true,
  };
  const pool = new pg.Pool({ ...config, max: poolSize });
  // A lost connection fails its query and leaves the pool. Unheard, its event would also end the process.
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  try {
    await withClient(pool, async (client) => {
      await client.query(BEGIN);
      await migrate(client);
      await client.query('COMMIT');
    });
  } catch (error) {
    await pool.end();
    throw error;
  }
  const newListener = (): Client => new pg.Client({ ...config, fallback_application_name: 'synclane-live' });
  return { pool, log: createLogReader(newListener) };
}

/**
 * Keeps documents in PostgreSQL, which any number of instances can share. Needs the package `pg`.
 *
 * @example
 * const server = createSyncServer({ storage: postgresStorage('postgres://app@localhost/app') });
 */
export function postgresStorage(url: string, { poolSize = 10 }: PostgresOptions = {}): SyncStorage {
  // Given nothing, as from an unset variable, pg would pick a database of its own.
  if (typeof url !== 'string' || !url.trim()) throw new TypeError('postgresStorage needs a postgres:// URL.');
  if (!Number.isInteger(poolSize) || poolSize < 1) {
    throw new RangeError(`poolSize must be a whole number from 1. Got ${poolSize}.`);
  }
  const database = lazily(
    () => open(url, poolSize),
    ({ pool, log }) => Promise.all([log.close(), pool.end()]),
  );
  const pool = async (): Promise<Pool> => (await database.get()).pool;

  return {
    check: async () => void (await (await pool()).query('SELECT version FROM synclane_format')),
    get: async (scope, document) => (await readRows(await pool(), scope, [document]))[0],
    page: async (query) => readPage(await pool(), query),
    commit: async (commit) => withClient(await pool(), (client) => applyCommit(client, commit)),
    follow: (scope) => defer(database.get).pipe(switchMap(({ log }) => log.follow(scope))),
    sweep: async () => sweep(await pool()),
    close: database.close,
  };
}
