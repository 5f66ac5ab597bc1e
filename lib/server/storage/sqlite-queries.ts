import type { Database } from 'better-sqlite3';
import type { Commit, DocumentId, Effects, PageQuery, Receipt, Row, StoredPage } from './storage.js';

export interface Queries {
  db: Database;
  get(scope: string, document: DocumentId): Row | undefined;
  page(query: PageQuery): StoredPage;
  /** All in one database transaction, and so with one flush to disk. */
  commit(commits: Commit<Effects>[]): Effects[];
  /** Deletes some expired receipts, and tells whether there were any. */
  sweep(): boolean;
}

const now = (): number => Date.now() * 1000;

export function prepareQueries(db: Database): Queries {
  const readRow = db.prepare<[string, string, string], Row>(
    'SELECT store, id, key, version, stamp, shape, body FROM synclane_documents WHERE scope = ? AND store = ? AND id = ?',
  );
  const readPage = db.prepare<[string, string, number], StoredPage['rows'][number]>(
    `SELECT key, shape, body FROM synclane_documents
     WHERE scope = ? AND store = ? AND stamp > ? AND shape <> 'plain' ORDER BY stamp`,
  );
  const readReceipt = db.prepare<[string, string], Receipt>(
    'SELECT key, fingerprint, status, expires, body FROM synclane_receipts WHERE scope = ? AND key = ?',
  );
  const readClock = db.prepare<[string], number>('SELECT clock FROM synclane_scopes WHERE scope = ?').pluck();
  const writeRow = db.prepare(
    `INSERT INTO synclane_documents VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
     key = excluded.key, version = excluded.version, stamp = excluded.stamp, shape = excluded.shape, body = excluded.body`,
  );
  const writeReceipt = db.prepare('REPLACE INTO synclane_receipts VALUES (?, ?, ?, ?, ?, ?)');
  const writeClock = db.prepare('REPLACE INTO synclane_scopes VALUES (?, ?)');
  const deleteReceipts = db.prepare(
    'DELETE FROM synclane_receipts WHERE rowid IN (SELECT rowid FROM synclane_receipts WHERE expires <= ? LIMIT 1000)',
  );

  const get: Queries['get'] = (scope, { store, id }) => readRow.get(scope, store, id);

  function apply({ scope, documents, idempotencyKeys, decide }: Commit<Effects>): Effects {
    const effects = decide({
      clock: readClock.get(scope) ?? 0,
      now: now(),
      rows: documents.flatMap((document) => get(scope, document) ?? []),
      receipts: idempotencyKeys.flatMap((key) => readReceipt.get(scope, key) ?? []),
    });
    for (const { store, id, key, version, stamp, shape, body } of effects.rows) {
      writeRow.run(scope, store, id, key, version, stamp, shape, body);
    }
    for (const { key, fingerprint, status, expires, body } of effects.receipts) {
      writeReceipt.run(scope, key, fingerprint, status, expires, body);
    }
    if (effects.rows.length) writeClock.run(scope, effects.clock);
    return effects;
  }

  function page(query: PageQuery): StoredPage {
    const rows: StoredPage['rows'] = [];
    let bytes = 0;
    for (const row of readPage.iterate(query.scope, query.store, query.after)) {
      bytes += Buffer.byteLength(row.body);
      if (rows.length === query.rows || (rows.length && bytes > query.bytes)) return { rows, hasMore: true };
      rows.push(row);
    }
    return { rows, hasMore: false };
  }

  return {
    db,
    get,
    page,
    commit: db.transaction((commits: Commit<Effects>[]) => commits.map(apply)).immediate,
    sweep: () => deleteReceipts.run(now()).changes > 0,
  };
}
