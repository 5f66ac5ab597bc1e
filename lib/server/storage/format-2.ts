import { isFields } from '../../protocol/values.js';
import { TOMBSTONE } from '../../protocol/wire.js';
import { type Realm, realmOf, UNNAMED_REALM } from '../access/realms.js';

// What both storages share of the migration to format 2. Bodies are parsed here, since PostgreSQL's JSON has no NUL.

export const INDEXES = `
  CREATE INDEX synclane_realm_pages ON synclane_documents (scope, store, realm, stamp) WHERE shape <> 'plain';
  CREATE INDEX synclane_tombstones ON synclane_documents (stamp) WHERE version = -1;
  CREATE INDEX synclane_departure_pages ON synclane_departures (scope, store, realm, stamp);
  CREATE INDEX synclane_departures_age ON synclane_departures (stamp);
  CREATE INDEX synclane_gaps_end ON synclane_gaps (scope, up_to);
  CREATE INDEX synclane_files_age ON synclane_files (touched) WHERE touched IS NOT NULL;
  CREATE INDEX synclane_referrers ON synclane_references (scope, file);
  CREATE INDEX synclane_references_age ON synclane_references (released) WHERE released IS NOT NULL`;

/** Holds for each body whose realm is not the default. */
export const MAY_HAVE_REALM = `(body LIKE '%"realm":%' OR body LIKE '%"version":-1%')`;

/** Holds for each body that refers to a file. */
export const MAY_HAVE_FILES = `body LIKE '%"$attachment":%'`;

/** A tombstone does not tell in which realm its document was, so no caller with realms gets its key. */
export function realmOfBody(body: string): Realm {
  const value: unknown = JSON.parse(body);
  return isFields(value) && value.version === TOMBSTONE ? UNNAMED_REALM : realmOf(value);
}
