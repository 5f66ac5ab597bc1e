import type { Client } from 'pg';
import { referencesOf } from '../../files/references.js';
import { INDEXES, MAY_HAVE_FILES, MAY_HAVE_REALM, realmOfBody } from '../format-2.js';

/** `realm` ends without a default, so that a running instance of format 1, which would leave it stale, cannot write. */
const TABLES = `
  ALTER TABLE synclane_scopes ADD seal text;
  ALTER TABLE synclane_documents ADD realm text COLLATE "C" NOT NULL DEFAULT '';
  ALTER TABLE synclane_documents ALTER realm DROP DEFAULT;
  ALTER TABLE synclane_receipts ADD form text NOT NULL DEFAULT 'whole', ADD realm text NOT NULL DEFAULT '';
  CREATE TABLE synclane_departures (
    scope bytea, slot text, store bytea NOT NULL, id bytea NOT NULL, realm text COLLATE "C" NOT NULL,
    key text NOT NULL, stamp bigint NOT NULL, shape text NOT NULL, body text NOT NULL,
    PRIMARY KEY (scope, slot)
  );
  CREATE TABLE synclane_gaps (scope bytea NOT NULL, after bigint NOT NULL, up_to bigint NOT NULL);
  CREATE TABLE synclane_purges (scope bytea PRIMARY KEY, stamp bigint NOT NULL);
  CREATE TABLE synclane_files (
    scope bytea, upload text, id text, size bigint, digest text, uploader text, touched bigint,
    PRIMARY KEY (scope, upload), UNIQUE (scope, id)
  );
  CREATE TABLE synclane_chunks (
    scope bytea, upload text, position integer, bytes bytea NOT NULL,
    PRIMARY KEY (scope, upload, position)
  );
  ALTER TABLE synclane_chunks ALTER bytes SET STORAGE EXTERNAL;
  CREATE TABLE synclane_references (
    scope bytea, document text, file text, realm text NOT NULL, released bigint,
    PRIMARY KEY (scope, document, file)
  )`;

/** The result of a query, a few rows at a time. */
async function* inSteps<T extends object>(client: Client, query: string): AsyncIterable<T[]> {
  await client.query(`DECLARE migrated CURSOR FOR ${query}`);
  for (;;) {
    const { rows } = await client.query<T>('FETCH 50 FROM migrated');
    if (!rows.length) break;
    yield rows;
  }
  await client.query('CLOSE migrated');
}

async function fillRealms(client: Client, table: string): Promise<void> {
  const query = `SELECT ctid, body FROM ${table} WHERE ${MAY_HAVE_REALM}`;
  for await (const rows of inSteps<{ ctid: string; body: string }>(client, query)) {
    await client.query(
      `UPDATE ${table} SET realm = ($2::text[])[array_position($1::tid[], ctid)] WHERE ctid = ANY ($1::tid[])`,
      [rows.map(({ ctid }) => ctid), rows.map(({ body }) => realmOfBody(body))],
    );
  }
}

async function fillReferences(client: Client): Promise<void> {
  type Referring = Record<'scope' | 'store' | 'id', Buffer> & Record<'realm' | 'body', string>;
  const query = `SELECT scope, store, id, realm, body FROM synclane_documents WHERE ${MAY_HAVE_FILES}`;
  for await (const rows of inSteps<Referring>(client, query)) {
    for (const { scope, store, id, realm, body } of rows) {
      const { document, files } = referencesOf({ store: store.toString(), id: id.toString(), realm, body });
      const text = 'INSERT INTO synclane_references SELECT $1, $2, unnest($3::text[]), $4';
      await client.query(text, [scope, document, files, realm]);
    }
  }
}

/** Adds realms, the history that tells of restores and purges, and attachments. */
export async function toFormat2(client: Client): Promise<void> {
  await client.query(TABLES);
  await fillRealms(client, 'synclane_documents');
  await fillRealms(client, 'synclane_receipts');
  await fillReferences(client);
  await client.query(INDEXES);
}
