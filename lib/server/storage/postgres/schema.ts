import type { Client } from 'pg';
import { pendingMigrations, SetupError } from '../setup.js';
import { toFormat2 } from './format-2.js';

/** Names are `bytea`, since `text` cannot hold NUL. Bodies are `text`, since `jsonb` cannot either. */
const FORMAT_1 = `
   CREATE TABLE synclane_format (version integer NOT NULL);
   CREATE TABLE synclane_scopes (scope bytea PRIMARY KEY, clock bigint NOT NULL);
   CREATE TABLE synclane_documents (
     scope bytea, store bytea, id bytea, key text NOT NULL,
     version bigint NOT NULL, stamp bigint NOT NULL, shape text NOT NULL, body text NOT NULL,
     PRIMARY KEY (scope, store, id)
   );
   CREATE INDEX synclane_pages ON synclane_documents (scope, store, stamp) WHERE shape <> 'plain';
   CREATE TABLE synclane_receipts (
     scope bytea, key bytea, fingerprint text NOT NULL,
     status integer NOT NULL, expires bigint NOT NULL, body text NOT NULL,
     PRIMARY KEY (scope, key)
   );
   CREATE INDEX synclane_receipts_expiry ON synclane_receipts (expires);
   CREATE TABLE synclane_log (scope bytea, stamp bigint, entries text NOT NULL, PRIMARY KEY (scope, stamp));`;

/** Append only: a database's format is the number of these that it has run. */
const MIGRATIONS: ((client: Client) => Promise<unknown>)[] = [(client) => client.query(FORMAT_1), toFormat2];

/** Runs in a transaction, whose lock makes instances that start together take turns. */
export async function migrate(client: Client): Promise<void> {
  await client.query(`SELECT pg_advisory_xact_lock(hashtext('synclane_format'))`);
  // A query of the catalog, unlike to_regclass, is sure to see what the lock's last holder made.
  const { rows } = await client.query<{ encoding: string; known: boolean }>(
    `SELECT current_setting('server_encoding') AS encoding,
       EXISTS (SELECT FROM pg_tables WHERE tablename = 'synclane_format' AND schemaname = current_schema()) AS known`,
  );
  const [{ encoding, known }] = rows;
  if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII') {
    throw new SetupError(`The database's encoding is ${encoding}, which cannot hold all text. Use UTF8.`);
  }
  const format = known
    ? (await client.query<{ version: number }>('SELECT version FROM synclane_format')).rows[0].version
    : 0;
  const pending = pendingMigrations(MIGRATIONS, format);
  if (!pending.length) return;
  for (const migration of pending) await migration(client);
  await client.query(
    `DELETE FROM synclane_format; INSERT INTO synclane_format VALUES (${MIGRATIONS.length})`,
  );
}
