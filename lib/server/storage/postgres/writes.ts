import type { PoolClient } from 'pg';
import type { Effects } from '../storage.js';
import { bytes, toHex } from './connection.js';
import { CHANNEL } from './log.js';

export interface Written {
  scope: string;
  effects: Effects;
}

/**
 * Text for a scope's row that no restore leaves valid. A dump gives the row another transaction id, a copy of the
 * database has another oid, and a copy of the files or a promoted replica runs in a server with another start.
 */
export const sealOf = (transactionId: string): string => `concat_ws(' ', ${transactionId},
  (SELECT oid FROM pg_database WHERE datname = current_database()), extract(epoch FROM pg_postmaster_start_time()))`;

/** The `xmin` of the rows that this transaction writes. */
const OWN_ID = 'txid_current() % 4294967296';

const WRITE_DOCUMENTS = `
  WITH documents AS (
    INSERT INTO synclane_documents SELECT * FROM unnest(
      $1::bytea[], $2::bytea[], $3::bytea[], $4::text[], $5::bigint[], $6::bigint[], $7::text[], $8::text[], $9::text[])
    ON CONFLICT (scope, store, id) DO UPDATE SET key = excluded.key, version = excluded.version,
      stamp = excluded.stamp, shape = excluded.shape, body = excluded.body, realm = excluded.realm
  ), receipts AS (
    INSERT INTO synclane_receipts SELECT * FROM unnest(
      $10::bytea[], $11::bytea[], $12::text[], $13::integer[], $14::bigint[], $15::text[], $16::text[], $17::text[])
    ON CONFLICT (scope, key) DO UPDATE SET fingerprint = excluded.fingerprint, status = excluded.status,
      expires = excluded.expires, body = excluded.body, form = excluded.form, realm = excluded.realm
  ), log AS (
    INSERT INTO synclane_log SELECT * FROM unnest($18::bytea[], $19::bigint[], $20::text[])
  ), clocks AS (
    INSERT INTO synclane_scopes SELECT *, ${sealOf(OWN_ID)} FROM unnest($18::bytea[], $19::bigint[])
    ON CONFLICT (scope) DO UPDATE SET clock = excluded.clock, seal = excluded.seal
  )
  SELECT count(pg_notify('${CHANNEL}', scope)) FROM unnest($21::text[]) AS scope`;

const WRITE_GAPS = 'INSERT INTO synclane_gaps SELECT * FROM unnest($1::bytea[], $2::bigint[], $3::bigint[])';

const WRITE_DEPARTURES = `
  INSERT INTO synclane_departures SELECT * FROM unnest(
    $1::bytea[], $2::text[], $3::bytea[], $4::bytea[], $5::text[], $6::text[], $7::bigint[], $8::text[], $9::text[])
  ON CONFLICT (scope, slot) DO UPDATE SET
    key = excluded.key, stamp = excluded.stamp, shape = excluded.shape, body = excluded.body`;

const RELEASE_REFERENCES = `
  UPDATE synclane_references AS reference SET released = changed.stamp
  FROM unnest($1::bytea[], $2::text[], $3::bigint[]) AS changed (scope, document, stamp)
  WHERE reference.scope = changed.scope AND reference.document = changed.document AND released IS NULL`;

const WRITE_REFERENCES = `
  INSERT INTO synclane_references SELECT * FROM unnest($1::bytea[], $2::text[], $3::text[], $4::text[])
  ON CONFLICT (scope, document, file) DO UPDATE SET realm = excluded.realm, released = NULL`;

/** A list for each column, as `unnest` takes them. */
const columnsOf = (rows: unknown[][], width = rows[0].length): unknown[][] =>
  Array.from({ length: width }, (_, column) => rows.map((row) => row[column]));

/** Writes the effects of many scopes. Most groups need one statement, which also wakes the scopes' followers. */
export async function write(client: PoolClient, written: Written[]): Promise<void> {
  /** The rows of one table, each with its scope in front. */
  const table = (rowsOf: (effects: Effects) => unknown[][]): unknown[][] =>
    written.flatMap(({ scope, effects }) => rowsOf(effects).map((row) => [bytes(scope), ...row]));

  const documents = table(({ rows }) =>
    rows.map((r) => [bytes(r.store), bytes(r.id), r.key, r.version, r.stamp, r.shape, r.body, r.realm]),
  );
  const receipts = table(({ receipts }) =>
    receipts.map((r) => [bytes(r.key), r.fingerprint, r.status, r.expires, r.body, r.form, r.realm]),
  );
  const log = table(({ clock, log }) => [[clock, JSON.stringify(log)]]);
  const announced = written.map(({ scope }) => toHex(scope));
  const values = [...columnsOf(documents), ...columnsOf(receipts, 8), ...columnsOf(log), announced];
  await client.query({ name: 'synclane_write', text: WRITE_DOCUMENTS, values });

  const gaps = table(({ gap }) => (gap ? [[gap.after, gap.upTo]] : []));
  const departures = table(({ departures }) =>
    departures.map((r) => [r.slot, bytes(r.store), bytes(r.id), r.realm, r.key, r.stamp, r.shape, r.body]),
  );
  const released = table(({ references, clock }) => references.map(({ document }) => [document, clock]));
  const references = table(({ references }) =>
    references.flatMap(({ document, realm, files }) => files.map((file) => [document, file, realm])),
  );
  if (gaps.length) await client.query(WRITE_GAPS, columnsOf(gaps));
  if (departures.length) await client.query(WRITE_DEPARTURES, columnsOf(departures));
  if (released.length) await client.query(RELEASE_REFERENCES, columnsOf(released));
  if (references.length) await client.query(WRITE_REFERENCES, columnsOf(references));
}
