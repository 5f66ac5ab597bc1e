import type { Database } from 'better-sqlite3';
import { pendingMigrations } from './setup.js';

/** Append only: a database's format is the number of these that it has run. */
const MIGRATIONS = [
  `CREATE TABLE synclane_scopes (scope TEXT PRIMARY KEY, clock INTEGER NOT NULL) STRICT, WITHOUT ROWID;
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
   CREATE INDEX synclane_receipts_expiry ON synclane_receipts (expires);`,
];

export function migrate(db: Database): void {
  db.transaction(() => {
    db.exec('CREATE TABLE IF NOT EXISTS synclane_format (version INTEGER NOT NULL) STRICT');
    const format = db.prepare<[], number>('SELECT version FROM synclane_format').pluck().get() ?? 0;
    const pending = pendingMigrations(MIGRATIONS, format);
    if (!pending.length) return;
    for (const migration of pending) db.exec(migration);
    db.exec(`DELETE FROM synclane_format; INSERT INTO synclane_format VALUES (${MIGRATIONS.length})`);
  }).immediate();
}
