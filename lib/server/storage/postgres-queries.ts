import type { Pool, PoolClient, QueryResult } from 'pg';
import { announcement, toHex } from './postgres-log.js';
import type { Commit, DocumentId, Effects, PageQuery, Receipt, Row, StoredPage } from './storage.js';

/** The database's time as a stamp, so that instances need not agree on theirs. */
const NOW = '(extract(epoch FROM clock_timestamp()) * 1000000)::bigint';

/** Microseconds for which the log keeps a commit: far longer than a follower takes to read it. */
const LOG_RETENTION = 5 * 60 * 1_000_000;

const bytes = (text: string): Buffer => Buffer.from(text);

/** The time limits free a scope's lock when the instance that holds it freezes or is cut off. */
export const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL lock_timeout = '15s'; SET LOCAL idle_in_transaction_session_timeout = '10s'`;

export async function withClient<T>(pool: Pool, work: (client: PoolClient) => Promise<T>): Promise<T> {
  const client = await pool.connect();
  try {
    const result = await work(client);
    client.release();
    return result;
  } catch (error) {
    // Closing the connection rolls back, whatever state it is in.
    client.release(true);
    throw error;
  }
}

export async function readRows(
  db: Pool | PoolClient,
  scope: string,
  documents: DocumentId[],
): Promise<Row[]> {
  // LIMIT keeps this one index look-up per document, whatever the table's statistics say.
  const { rows } = await db.query<Omit<Row, keyof DocumentId> & { position: string }>(
    `SELECT position, found.* FROM unnest($2::bytea[], $3::bytea[]) WITH ORDINALITY AS wanted (store, id, position),
     LATERAL (SELECT key, version, stamp, shape, body FROM synclane_documents
              WHERE scope = $1 AND store = wanted.store AND id = wanted.id LIMIT 1) AS found`,
    [bytes(scope), documents.map(({ store }) => bytes(store)), documents.map(({ id }) => bytes(id))],
  );
  return rows.map(({ position, ...row }) => ({
    ...documents[Number(position) - 1],
    ...row,
    version: Number(row.version),
    stamp: Number(row.stamp),
  }));
}

export async function readPage(pool: Pool, query: PageQuery): Promise<StoredPage> {
  // Bodies beyond the byte cap stay in the database.
  const { rows } = await pool.query<StoredPage['rows'][number]>(
    `SELECT key, shape, CASE WHEN row_number() OVER so_far = 1 OR sum(octet_length(body)) OVER so_far <= $5
                        THEN body ELSE '' END AS body
     FROM (SELECT key, shape, body, stamp FROM synclane_documents
           WHERE scope = $1 AND store = $2 AND stamp > $3 AND shape <> 'plain' ORDER BY stamp LIMIT $4) AS page
     WINDOW so_far AS (ORDER BY stamp ROWS UNBOUNDED PRECEDING) ORDER BY stamp`,
    [bytes(query.scope), bytes(query.store), query.after, query.rows + 1, query.bytes],
  );
  const page = rows.slice(0, query.rows).filter(({ body }) => body);
  return { rows: page, hasMore: page.length < rows.length };
}

async function readReceipts(client: PoolClient, scope: string, keys: string[]): Promise<Receipt[]> {
  if (!keys.length) return [];
  const { rows } = await client.query<Omit<Receipt, 'key'> & { key: Buffer }>(
    `SELECT found.* FROM unnest($2::bytea[]) AS wanted (key),
     LATERAL (SELECT key, fingerprint, status, expires, body FROM synclane_receipts
              WHERE scope = $1 AND key = wanted.key LIMIT 1) AS found`,
    [bytes(scope), keys.map(bytes)],
  );
  return rows.map((row) => ({ ...row, key: row.key.toString(), expires: Number(row.expires) }));
}

async function write(
  client: PoolClient,
  scope: string,
  { clock, rows, receipts, log }: Effects,
): Promise<void> {
  await client.query(
    `WITH documents AS (
       INSERT INTO synclane_documents SELECT $1, * FROM
         unnest($4::bytea[], $5::bytea[], $6::text[], $7::bigint[], $8::bigint[], $9::text[], $10::text[])
       ON CONFLICT (scope, store, id) DO UPDATE SET
         key = excluded.key, version = excluded.version, stamp = excluded.stamp, shape = excluded.shape, body = excluded.body
     ), receipts AS (
       INSERT INTO synclane_receipts SELECT $1, * FROM
         unnest($11::bytea[], $12::text[], $13::integer[], $14::bigint[], $15::text[])
       ON CONFLICT (scope, key) DO UPDATE SET
         fingerprint = excluded.fingerprint, status = excluded.status, expires = excluded.expires, body = excluded.body
     ), log AS (INSERT INTO synclane_log VALUES ($1, $2, $3))
     UPDATE synclane_scopes SET clock = $2 WHERE scope = $1::bytea`,
    [
      ...[bytes(scope), clock, JSON.stringify(log)],
      ...(['store', 'id'] as const).map((column) => rows.map((row) => bytes(row[column]))),
      ...(['key', 'version', 'stamp', 'shape', 'body'] as const).map((column) =>
        rows.map((row) => row[column]),
      ),
      receipts.map(({ key }) => bytes(key)),
      ...(['fingerprint', 'status', 'expires', 'body'] as const).map((column) =>
        receipts.map((row) => row[column]),
      ),
    ],
  );
}

/** The lock on the scope's row lasts until the commit is visible, so stamps become visible in their order. */
export async function applyCommit<T extends Effects>(client: PoolClient, commit: Commit<T>): Promise<T> {
  const { scope } = commit;
  // Statements can share a round trip only without parameters, so the scope goes in as hex.
  const results: unknown = await client.query(
    `${BEGIN}; INSERT INTO synclane_scopes VALUES (decode('${toHex(scope)}', 'hex'), 0)
     ON CONFLICT (scope) DO UPDATE SET clock = synclane_scopes.clock RETURNING clock, ${NOW} AS now`,
  );
  const [{ clock, now }] = (results as QueryResult<{ clock: string; now: string }>[]).at(-1)!.rows;
  const effects = commit.decide({
    clock: Number(clock),
    now: Number(now),
    rows: await readRows(client, scope, commit.documents),
    receipts: await readReceipts(client, scope, commit.idempotencyKeys),
  });
  if (effects.rows.length) await write(client, scope, effects);
  // Before COMMIT, NOTIFY would make all scopes queue for one lock while the disk flushes.
  await client.query(effects.rows.length ? `COMMIT; ${announcement(scope)}` : 'ROLLBACK');
  return effects;
}

/** In small steps that skip locked rows, so that it holds up neither a write nor another instance's sweep. */
export async function sweep(pool: Pool): Promise<void> {
  for (const [table, expired] of [
    ['synclane_receipts', `expires <= (SELECT ${NOW})`],
    ['synclane_log', `stamp <= (SELECT ${NOW} - ${LOG_RETENTION})`],
  ]) {
    const step = `DELETE FROM ${table} WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM ${table} WHERE ${expired} LIMIT 10000 FOR UPDATE SKIP LOCKED))`;
    while ((await pool.query(step)).rowCount === 10000);
  }
}
