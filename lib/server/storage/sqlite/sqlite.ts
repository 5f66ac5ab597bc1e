import { eraseScope, SCOPE_TABLES } from '../erase.js';
import { filesIn } from '../files.js';
import { gatherCommits } from '../gather.js';
import { lazily } from '../setup.js';
import { STEP_BYTES, type SyncStorage } from '../storage.js';
import { sweep } from '../sweep.js';
import { commitGroup } from './commit.js';
import { connect, sqlOn, type UseConnection, whenUnlocked } from './connection.js';
import { readPage, readRow, readWanted } from './reads.js';

/** Twice, since SQLite would not write a row that stays the same. */
const NEGATE_FORMAT = 'UPDATE synclane_format SET version = -version';

/**
 * Keeps documents in a SQLite file, for one instance. Needs the package `better-sqlite3`.
 *
 * @param file Created if it is missing. `':memory:'` keeps nothing.
 * @example
 * const server = createSyncServer({ storage: sqliteStorage('app.sqlite') });
 */
export function sqliteStorage(file: string): SyncStorage {
  // SQLite would take an empty name, as from an unset variable, for a database that it deletes on closing.
  if (typeof file !== 'string' || !file.trim()) {
    throw new TypeError("sqliteStorage needs a file name, or ':memory:'.");
  }
  const database = lazily(
    () => connect(file),
    ({ db }) => db.close(),
  );
  const use: UseConnection = async (work) => {
    const connection = await database.get();
    return whenUnlocked(() => work(connection));
  };
  const sql = sqlOn(use);
  const ownClocks = new Map<string, number>();

  return {
    check: async () => void (await sql.query('SELECT version FROM synclane_format')),
    checkWritable: () => sql.transaction([NEGATE_FORMAT, NEGATE_FORMAT]),
    get: (scope, document) => use((connection) => readRow(connection, scope, document)),
    read: (wanted) => use((connection) => readWanted(connection, wanted, { bytes: STEP_BYTES })),
    page: (query) => use((connection) => connection.db.transaction(readPage)(connection, query)),
    commit: gatherCommits(1, (commits) => use((connection) => commitGroup(connection, commits, ownClocks))),
    files: filesIn(sql),
    sweep: (retention) => sweep(sql, retention),
    async erase(scope) {
      await eraseScope(sql, SCOPE_TABLES, scope);
      // The WAL still holds earlier copies of the pages.
      await use(({ db }) => db.pragma('wal_checkpoint(TRUNCATE)'));
    },
    close: database.close,
  };
}
