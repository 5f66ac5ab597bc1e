// Stands in for better-sqlite3, which can take minutes to compile, in the demo only. The files are the same.
// A server of your own installs better-sqlite3, and needs none of this.
import { DatabaseSync, enhance } from '@photostructure/sqlite';

/**
 * As much of better-sqlite3's constructor as `sqliteStorage` uses.
 *
 * @param {string} file
 */
export default function Database(file) {
  // `sqliteStorage` waits for a lock by better-sqlite3's error codes. Here, SQLite has to do the waiting.
  const db = enhance(new DatabaseSync(file, { timeout: 5000, allowUnknownNamedParameters: true }));
  const prepare = db.prepare;
  /** @param {string} text */
  function prepareWithReader(text) {
    const statement = prepare(text);
    return Object.assign(statement, { reader: statement.columns().length > 0 });
  }
  return Object.assign(db, { prepare: prepareWithReader });
}
