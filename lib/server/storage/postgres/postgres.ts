import type { Client, ClientConfig, Pool } from 'pg';
import { defer, switchMap } from 'rxjs';
import { eraseScope, SCOPE_TABLES } from '../erase.js';
import { filesIn } from '../files.js';
import { gatherCommits } from '../gather.js';
import { lazily, loadPeer } from '../setup.js';
import { deleteAll } from '../sql.js';
import type { SyncStorage } from '../storage.js';
import { sweep } from '../sweep.js';
import { commitGroup } from './commit.js';
import { BEGIN, NOW, OWN_TYPES, sqlOn } from './connection.js';
import { createLogReader, type LogReader } from './log.js';
import { readPage } from './page.js';
import { readWanted } from './reads.js';
import { migrate } from './schema.js';

/** One group is read and decided while the other is flushed. More would only make the groups smaller. */
const GROUPS_AT_ONCE = 2;

/** Microseconds for which the log keeps a commit: far longer than a follower takes to read it. */
const LOG_RETENTION = 5 * 60 * 1_000_000;

/** The options of `postgresStorage`. */
export interface PostgresOptions {
  /** Connections for requests. The live feed takes one more. Default 10. */
  poolSize?: number;
}

const ignore = (): void => undefined;

async function migrateOn(client: Client): Promise<void> {
  await client.on('error', ignore).connect();
  try {
    await client.query(BEGIN);
    await migrate(client);
    await client.query('COMMIT');
  } finally {
    await client.end();
  }
}

async function open(url: string, poolSize: number): Promise<{ pool: Pool; log: LogReader }> {
  const pg = await loadPeer('pg', () => import('pg'));
  const config: ClientConfig = {
    connectionString: url,
    fallback_application_name: 'synclane',
    connectionTimeoutMillis: 5000,
    query_timeout: 20_000,
    keepAlive: true,
    types: OWN_TYPES,
  };
  // The indexes of a large database take longer than any request may.
  await migrateOn(new pg.Client({ ...config, query_timeout: undefined }));

  const pool = new pg.Pool({ ...config, max: poolSize });
  // A lost connection fails its query and leaves the pool. Unheard, its event would also end the process.
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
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
  const sql = sqlOn(pool);
  const read: SyncStorage['read'] = async (wanted) => (await readWanted(await pool(), [wanted]))[0];

  return {
    check: async () => void (await sql.query('SELECT version FROM synclane_format')),
    checkWritable: async () => void (await sql.query('UPDATE synclane_format SET version = version')),
    get: async (scope, document) =>
      (await read({ scope, documents: [document], idempotencyKeys: [] })).rows[0],
    read,
    page: async (query) => readPage(await pool(), query),
    commit: gatherCommits(GROUPS_AT_ONCE, async (commits) => commitGroup(await pool(), commits)),
    follow: (scope) => defer(database.get).pipe(switchMap(({ log }) => log.follow(scope))),
    files: filesIn(sql),
    async sweep(retention) {
      await sweep(sql, retention);
      await deleteAll(sql, 'synclane_log', `stamp <= (SELECT ${NOW} - ${LOG_RETENTION})`);
    },
    erase: (scope) => eraseScope(sql, [...SCOPE_TABLES, 'synclane_log'], scope),
    close: database.close,
  };
}
