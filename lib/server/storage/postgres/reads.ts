import type { Pool, PoolClient } from 'pg';
import { type Found, type Receipt, type Row, STEP_BYTES, type Wanted } from '../storage.js';
import { bytes, NOW } from './connection.js';

// In both statements, LIMIT keeps it to one index look-up for each wanted row, whatever the statistics say.

const READ_ROWS = `
  SELECT position, key, version, stamp, shape, realm,
    CASE WHEN sum(octet_length(body)) OVER (ORDER BY position) - octet_length(body) < ${STEP_BYTES} THEN body END AS body
  FROM unnest($1::bytea[], $2::bytea[], $3::bytea[]) WITH ORDINALITY AS wanted (scope, store, id, position),
  LATERAL (SELECT key, version, stamp, shape, realm, body FROM synclane_documents
           WHERE scope = wanted.scope AND store = wanted.store AND id = wanted.id LIMIT 1) AS found
  ORDER BY position`;

const READ_RECEIPTS = `
  SELECT position, found.* FROM unnest($1::bytea[], $2::bytea[]) WITH ORDINALITY AS wanted (scope, key, position),
  LATERAL (SELECT fingerprint, status, expires, form, body, realm FROM synclane_receipts
           WHERE scope = wanted.scope AND key = wanted.key LIMIT 1) AS found
  WHERE expires > ${NOW}`;

/** A result of these statements. `position` counts from 1. */
type At<T> = T & { position: number };

/** Reads for several scopes at once, within one `STEP_BYTES`. With `prepared`, the connection keeps the plans. */
export async function readWanted(
  db: Pool | PoolClient,
  wanted: Wanted[],
  { prepared = false } = {},
): Promise<Found[]> {
  const results: Found[] = wanted.map(() => ({ covered: 0, rows: [], receipts: [] }));
  const documents = wanted.flatMap(({ scope, documents }, index) =>
    documents.map((document) => ({ scope, ...document, result: results[index] })),
  );
  const keys = wanted.flatMap(({ scope, idempotencyKeys }, index) =>
    idempotencyKeys.map((key) => ({ scope, key, result: results[index] })),
  );

  const { rows } = await db.query<At<Row>>({
    name: prepared ? 'synclane_read_rows' : undefined,
    text: READ_ROWS,
    values: (['scope', 'store', 'id'] as const).map((name) => documents.map((each) => bytes(each[name]))),
  });
  const firstUnread = rows.find(({ body }) => body === null)?.position ?? Infinity;
  for (const { result } of documents.slice(0, firstUnread - 1)) result.covered++;
  for (const { position, ...row } of rows.filter(({ position }) => position < firstUnread)) {
    const { store, id, result } = documents[position - 1];
    result.rows.push({ ...row, store, id });
  }
  if (!keys.length) return results;

  const { rows: receipts } = await db.query<At<Receipt>>({
    name: prepared ? 'synclane_read_receipts' : undefined,
    text: READ_RECEIPTS,
    values: [keys.map(({ scope }) => bytes(scope)), keys.map(({ key }) => bytes(key))],
  });
  for (const { position, ...receipt } of receipts) {
    const { key, result } = keys[position - 1];
    result.receipts.push({ ...receipt, key });
  }
  return results;
}
