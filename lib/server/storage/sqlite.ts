import { setImmediate as nextTurn } from 'node:timers/promises';
import { lazily, loadPeer } from './setup.js';
import { prepareQueries, type Queries } from './sqlite-queries.js';
import { migrate } from './sqlite-schema.js';
import type { Commit, Effects, SyncStorage } from './storage.js';

async function open(file: string): Promise<Queries> {
  const Database = await loadPeer('better-sqlite3', () => import('better-sqlite3'));
  const db = new Database(file);
  try {
    db.pragma('journal_mode = WAL');
    // With the default for WAL, a power cut may take acknowledged writes.
    db.pragma('synchronous = FULL');
    db.pragma('fullfsync = ON');
    migrate(db);
    return prepareQueries(db);
  } catch (error) {
    db.close();
    throw error;
  }
}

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
  const queries = lazily(
    () => open(file),
    ({ db }) => db.close(),
  );
  let gathering: { commits: Commit<Effects>[]; done: Promise<Effects[]> } | undefined;

  /** SQLite has one writer, so the commits of all scopes in one turn of the event loop share a flush. */
  async function flush(commits: Commit<Effects>[]): Promise<Effects[]> {
    await nextTurn();
    gathering = undefined;
    return (await queries.get()).commit(commits);
  }

  return {
    check: async () => void (await queries.get()).db.exec('SELECT version FROM synclane_format'),
    get: async (scope, document) => (await queries.get()).get(scope, document),
    page: async (query) => (await queries.get()).page(query),
    async commit<T extends Effects>(commit: Commit<T>): Promise<T> {
      if (!gathering) {
        const commits: Commit<Effects>[] = [];
        gathering = { commits, done: flush(commits) };
      }
      const index = gathering.commits.push(commit) - 1;
      return (await gathering.done)[index] as T;
    },
    async sweep() {
      while ((await queries.get()).sweep()) await nextTurn();
    },
    close: queries.close,
  };
}
