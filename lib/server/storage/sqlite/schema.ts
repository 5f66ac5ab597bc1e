import type { Database } from 'better-sqlite3';
import { pendingMigrations } from '../setup.js';
import { toFormat2 } from './format-2.js';

const FORMAT_1 = `
   CREATE TABLE synclane_scopes (scope TEXT PRIMARY KEY, clock INTEGER NOT NULL) STRICT, WITHOUT ROWID;
   CREATE TABLE synclane_documents (
     scope TEXT NOT NULL, store TEXT NOT NULL, id TEXT NOT NULL, key TEXT NOT NULL,
     version INTEGER NOT NULL, stamp INTEGER NOT NULL, shape TEXT NOT NULL, body TEXT NOT NULL,
     PRIMARY KEY (scope, store, id)
   ) STRICT;
   CREATE INDEX synclane_pages ON synclane_documents (scope, store, stamp) WHERE shape <> 'plain';
   CREATE TABLE synclane_receipts (
     scope TEXT NOT NULL, key TEXT NOT NULL, fingerprint TEXT NOT NULL,
     status INTEGER NOT NULL, expires INTEGER NOT NULL, body TEXT NOT NULL,
     PRIMARY KEY (scope, key)
   ) STRICT;
   CREATE INDEX synclane_receipts_expiry ON synclane_receipts (expires);`;

/** Append only: a database's format is the number of these that it has run. */
const MIGRATIONS: ((db: Database) => unknown)[] = [(db) => db.exec(FORMAT_1), toFormat2];

export const hasTables = (db: Database): boolean =>
  db.prepare(`SELECT 1 FROM sqlite_schema WHERE name = 'synclane_format'`).get() !== undefined;

function formatOf(db: Database): number {
  if (!hasTables(db)) return 0;
  return db.prepare<[], number>('SELECT version FROM synclane_format').pluck().get() ?? 0;
}

/** A file that is up to date is only read, so another program's lock does not keep the server from starting. */
export function migrate(db: Database): void {
  if (formatOf(db) === MIGRATIONS.length) return;
  db.transaction(() => {
    for (const migration of pendingMigrations(MIGRATIONS, formatOf(db))) migration(db);
    db.exec(`CREATE TABLE IF NOT EXISTS synclane_format (version INTEGER NOT NULL) STRICT;
      DELETE FROM synclane_format; INSERT INTO synclane_format VALUES (${MIGRATIONS.length})`);
  }).immediate();
}
