import type { Database } from 'better-sqlite3';
import { referencesOf } from '../../files/references.js';
import { INDEXES, MAY_HAVE_FILES, MAY_HAVE_REALM, realmOfBody } from '../format-2.js';

const TABLES = `
  ALTER TABLE synclane_documents ADD realm TEXT NOT NULL DEFAULT '';
  ALTER TABLE synclane_receipts ADD form TEXT NOT NULL DEFAULT 'whole';
  ALTER TABLE synclane_receipts ADD realm TEXT NOT NULL DEFAULT '';
  CREATE TABLE synclane_departures (
    scope TEXT NOT NULL, slot TEXT NOT NULL, store TEXT NOT NULL, id TEXT NOT NULL, realm TEXT NOT NULL,
    key TEXT NOT NULL, stamp INTEGER NOT NULL, shape TEXT NOT NULL, body TEXT NOT NULL,
    PRIMARY KEY (scope, slot)
  ) STRICT;
  CREATE TABLE synclane_gaps (scope TEXT NOT NULL, after INTEGER NOT NULL, up_to INTEGER NOT NULL) STRICT;
  CREATE TABLE synclane_purges (scope TEXT PRIMARY KEY, stamp INTEGER NOT NULL) STRICT;
  CREATE TABLE synclane_files (
    scope TEXT NOT NULL, upload TEXT NOT NULL, id TEXT, size INTEGER, digest TEXT, uploader TEXT, touched INTEGER,
    PRIMARY KEY (scope, upload), UNIQUE (scope, id)
  ) STRICT;
  CREATE TABLE synclane_chunks (
    scope TEXT NOT NULL, upload TEXT NOT NULL, position INTEGER NOT NULL, bytes BLOB NOT NULL,
    PRIMARY KEY (scope, upload, position)
  ) STRICT;
  CREATE TABLE synclane_references (
    scope TEXT NOT NULL, document TEXT NOT NULL, file TEXT NOT NULL, realm TEXT NOT NULL, released INTEGER,
    PRIMARY KEY (scope, document, file)
  ) STRICT`;

const CONTENT = `
  UPDATE synclane_documents SET realm = synclane_realm_of(body) WHERE ${MAY_HAVE_REALM};
  UPDATE synclane_receipts SET realm = synclane_realm_of(body) WHERE ${MAY_HAVE_REALM};
  INSERT INTO synclane_references
    SELECT scope, found ->> 'document', file.value, realm, NULL
    FROM (SELECT scope, realm, synclane_references_of(store, id, realm, body) AS found
          FROM synclane_documents WHERE ${MAY_HAVE_FILES}), json_each(found, '$.files') AS file`;

/** Adds realms, the history that tells of restores and purges, and attachments. */
export function toFormat2(db: Database): void {
  db.function('synclane_realm_of', realmOfBody);
  db.function('synclane_references_of', (store: string, id: string, realm: string, body: string) =>
    JSON.stringify(referencesOf({ store, id, realm, body })),
  );
  for (const statements of [TABLES, CONTENT, INDEXES]) db.exec(statements);
}
