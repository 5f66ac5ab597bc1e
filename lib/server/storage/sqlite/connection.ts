import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Database, Statement } from 'better-sqlite3';
import { loadPeer } from '../setup.js';
import type { Sql } from '../sql.js';
import { migrate } from './schema.js';

/** Ms for which a statement waits for another program's lock on the file. */
const LOCK_TIMEOUT = 5000;
const LOCK_POLL_INTERVAL = 10;

export interface Connection {
  db: Database;
  /** Prepares each text once. */
  statement<Row = unknown>(text: string): Statement<unknown[], Row>;
}

/** Runs work on the connection, once that is open and the file is not locked. */
export type UseConnection = <T>(work: (connection: Connection) => T) => Promise<T>;

export const now = (): number => Date.now() * 1000;

/** SQLite's own way to wait for a lock would stop the event loop, and with it all other requests. */
export async function whenUnlocked<T>(work: () => T): Promise<T> {
  const deadline = performance.now() + LOCK_TIMEOUT;
  for (;;) {
    try {
      return work();
    } catch (error) {
      const locked = (error as { code?: string }).code?.startsWith('SQLITE_BUSY');
      if (!locked || performance.now() > deadline) throw error;
    }
    await sleep(LOCK_POLL_INTERVAL);
  }
}

function setUp(db: Database): void {
  db.pragma('journal_mode = WAL');
  // With the default for WAL, a power cut may take acknowledged writes.
  db.pragma('synchronous = FULL');
  db.pragma('fullfsync = ON');
  // Otherwise what is deleted stays readable in the file's free pages.
  db.pragma('secure_delete = ON');
  migrate(db);
  // The tables are in the file itself from the start, not only in its WAL.
  db.pragma('wal_checkpoint(PASSIVE)');
}

export async function connect(file: string): Promise<Connection> {
  const Database = await loadPeer('better-sqlite3', () => import('better-sqlite3'));
  const db = new Database(file, { timeout: 0 });
  try {
    await whenUnlocked(() => setUp(db));
  } catch (error) {
    db.close();
    throw error;
  }
  const prepared = new Map<string, Statement>();
  return {
    db,
    statement<Row>(text: string) {
      if (!prepared.has(text)) prepared.set(text, db.prepare(text));
      return prepared.get(text) as Statement<unknown[], Row>;
    },
  };
}

/** To SQLite, `$1` is a parameter with the name `1`. */
const byNumber = (values: unknown[]): object =>
  Object.fromEntries(values.map((value, index) => [index + 1, value]));

export const sqlOn = (use: UseConnection): Sql => ({
  query: <T>(text: string, ...values: unknown[]) =>
    use(({ statement }) => {
      const prepared = statement<T>(text);
      if (prepared.reader) return prepared.all(byNumber(values));
      prepared.run(byNumber(values));
      return [];
    }),
  transaction: (texts, ...values) =>
    use(({ db, statement }) =>
      db.transaction(() => texts.forEach((text) => statement(text).run(byNumber(values)))).immediate(),
    ),
  async deleteSome(table, where, limit, ...values) {
    // Requests get their turn between two steps.
    await nextTurn();
    const text = `DELETE FROM ${table} WHERE rowid IN (SELECT rowid FROM ${table} WHERE ${where} LIMIT ${limit})`;
    return use(({ statement }) => statement(text).run(byNumber(values)).changes);
  },
  scope: (scope) => scope,
  listIn: (parameter) => `(SELECT value FROM json_each(${parameter}))`,
  now: async () => now(),
});
