import { type Commit, type Effects, type References, STEP_BYTES } from '../storage.js';
import { type Connection, now } from './connection.js';
import { readClock, readWanted } from './reads.js';

/** Forgetting a scope's clock only costs a row in `synclane_gaps`. */
const REMEMBERED_SCOPES = 100_000;

function writeReferences(
  { statement }: Connection,
  scope: string,
  references: References,
  stamp: number,
): void {
  const { document, realm, files } = references;
  statement(
    'UPDATE synclane_references SET released = ? WHERE scope = ? AND document = ? AND released IS NULL',
  ).run(stamp, scope, document);
  const refer = statement('REPLACE INTO synclane_references VALUES (?, ?, ?, ?, NULL)');
  for (const file of files) refer.run(scope, document, file, realm);
}

function write(connection: Connection, scope: string, effects: Effects): void {
  const { statement } = connection;
  const { clock, gap } = effects;
  const writeRow = statement(
    `INSERT INTO synclane_documents VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
     key = excluded.key, version = excluded.version, stamp = excluded.stamp, shape = excluded.shape,
     body = excluded.body, realm = excluded.realm`,
  );
  const writeDeparture = statement('REPLACE INTO synclane_departures VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)');
  const writeReceipt = statement('REPLACE INTO synclane_receipts VALUES (?, ?, ?, ?, ?, ?, ?, ?)');

  for (const { store, id, key, version, stamp, shape, body, realm } of effects.rows) {
    writeRow.run(scope, store, id, key, version, stamp, shape, body, realm);
  }
  for (const { slot, store, id, realm, key, stamp, shape, body } of effects.departures) {
    writeDeparture.run(scope, slot, store, id, realm, key, stamp, shape, body);
  }
  for (const { key, fingerprint, status, expires, body, form, realm } of effects.receipts) {
    writeReceipt.run(scope, key, fingerprint, status, expires, body, form, realm);
  }
  for (const references of effects.references) writeReferences(connection, scope, references, clock);
  if (gap) statement('INSERT INTO synclane_gaps VALUES (?, ?, ?)').run(scope, gap.after, gap.upTo);
  statement('REPLACE INTO synclane_scopes VALUES (?, ?)').run(scope, clock);
}

/**
 * Applies the commits in one transaction. `ownClocks` has the last stamp that this process gave each scope: it is the
 * file's only writer, so a file that says otherwise has been put back.
 */
export function commitGroup(
  connection: Connection,
  commits: Commit[],
  ownClocks: Map<string, number>,
): Effects[] {
  if (ownClocks.size > REMEMBERED_SCOPES) ownClocks.clear();
  const budget = { bytes: STEP_BYTES };

  function apply(commit: Commit): Effects {
    const { scope } = commit;
    const clock = readClock(connection, scope);
    const unbroken = ownClocks.get(scope) === clock;
    const effects = commit.decide({ ...readWanted(connection, commit, budget), clock, now: now(), unbroken });
    if (effects.rows.length) {
      write(connection, scope, effects);
      ownClocks.set(scope, effects.clock);
    }
    return effects;
  }

  return connection.db.transaction(() => commits.map(apply)).immediate();
}
