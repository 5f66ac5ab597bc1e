import { isFields } from '../../protocol/values.js';
import { TOMBSTONE } from '../../protocol/wire.js';
import { type Realm, realmOf, UNNAMED_REALM } from '../access/realms.js';

// What the migration from format 1 reads in a stored body. SQL cannot: PostgreSQL's JSON has no NUL.

/** Holds for each body whose realm is not the default. */
export const MAY_HAVE_REALM = `(body LIKE '%"realm":%' OR body LIKE '%"version":-1%')`;

/** Holds for each body that refers to a file. */
export const MAY_HAVE_FILES = `body LIKE '%"$attachment":%'`;

/** A tombstone does not tell in which realm its document was, so no caller with realms gets its key. */
export function realmOfBody(body: string): Realm {
  const value: unknown = JSON.parse(body);
  return isFields(value) && value.version === TOMBSTONE ? UNNAMED_REALM : realmOf(value);
}
