import type {
  DocumentId,
  Found,
  Gap,
  History,
  PageQuery,
  PageRow,
  Receipt,
  Row,
  StoredPage,
  Wanted,
} from '../storage.js';
import { type Connection, now } from './connection.js';

const IN_VIEW = 'realm IN (SELECT value FROM json_each(@realms))';

export const readRow = (
  { statement }: Connection,
  scope: string,
  { store, id }: DocumentId,
): Row | undefined =>
  statement<Row>(
    `SELECT store, id, key, version, stamp, shape, body, realm FROM synclane_documents
     WHERE scope = ? AND store = ? AND id = ?`,
  ).get(scope, store, id);

export const readClock = ({ statement }: Connection, scope: string): number =>
  statement<{ clock: number }>('SELECT clock FROM synclane_scopes WHERE scope = ?').get(scope)?.clock ?? 0;

/** Takes what it reads from `budget`, and stops when that is spent. */
export function readWanted(connection: Connection, wanted: Wanted, budget: { bytes: number }): Found {
  const { scope, documents, idempotencyKeys } = wanted;
  const rows: Row[] = [];
  let covered = 0;
  for (; covered < documents.length && budget.bytes > 0; covered++) {
    const row = readRow(connection, scope, documents[covered]);
    if (!row) continue;
    rows.push(row);
    budget.bytes -= row.body.length;
  }
  const readReceipt = connection.statement<Receipt>(
    `SELECT key, fingerprint, status, expires, form, body, realm FROM synclane_receipts
     WHERE scope = ? AND key = ? AND expires > ?`,
  );
  return {
    covered,
    rows,
    receipts: idempotencyKeys.flatMap((key) => readReceipt.get(scope, key, now()) ?? []),
  };
}

const rowsOfAllRealms = ({ statement }: Connection, { scope, store, after }: PageQuery): Iterable<PageRow> =>
  statement<PageRow>(
    `SELECT key, shape, body, stamp FROM synclane_documents INDEXED BY synclane_pages
     WHERE scope = ? AND store = ? AND stamp > ? AND shape <> 'plain' ORDER BY stamp`,
  ).iterate(scope, store, after);

/** Finds the rows in the indexes of the view's realms, and reads a body only when it is asked for. */
function* rowsInView({ statement }: Connection, query: PageQuery): Iterable<PageRow> {
  const { scope, store, after, view, rows } = query;
  const values = { scope, store, after, realms: JSON.stringify([...view!]), limit: rows + 1 };
  const range = `scope = @scope AND store = @store AND ${IN_VIEW} AND stamp > @after`;
  const places = [
    `SELECT 'synclane_documents' AS source, rowid, stamp FROM synclane_documents INDEXED BY synclane_realm_pages
     WHERE ${range} AND shape <> 'plain' ORDER BY stamp LIMIT @limit`,
    // A document that is still in view has not left it.
    `SELECT 'synclane_departures' AS source, rowid, stamp FROM synclane_departures AS departure
     WHERE ${range} AND NOT EXISTS (SELECT 1 FROM synclane_documents
       WHERE scope = @scope AND store = @store AND id = departure.id AND ${IN_VIEW})
     ORDER BY stamp LIMIT @limit`,
  ].flatMap((text) => statement<{ source: string; rowid: number; stamp: number }>(text).all(values));

  for (const { source, rowid } of places.sort((a, b) => a.stamp - b.stamp)) {
    yield statement<PageRow>(`SELECT key, shape, body, stamp FROM ${source} WHERE rowid = ?`).get(rowid)!;
  }
}

function readHistory(connection: Connection, { scope, gapsFrom }: PageQuery): History {
  const { statement } = connection;
  const purge = statement<{ stamp: number }>('SELECT stamp FROM synclane_purges WHERE scope = ?').get(scope);
  const gaps = statement<Gap>(
    'SELECT after, up_to AS upTo FROM synclane_gaps WHERE scope = ? AND up_to >= ? ORDER BY up_to',
  ).all(scope, gapsFrom);
  return { clock: readClock(connection, scope), purged: purge?.stamp ?? 0, gaps };
}

/** Runs in a transaction, so that the rows and the history agree. */
export function readPage(connection: Connection, query: PageQuery): StoredPage {
  const history = readHistory(connection, query);
  const rows: PageRow[] = [];
  let bytes = 0;
  for (const row of query.view ? rowsInView(connection, query) : rowsOfAllRealms(connection, query)) {
    bytes += Buffer.byteLength(row.body);
    const isFull = rows.length === query.rows || (rows.length > 0 && bytes > query.bytes);
    if (isFull) return { rows, hasMore: true, history };
    rows.push(row);
  }
  return { rows, hasMore: false, history };
}
