import { dropHeldCopy } from '../../outbox/held-copies.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { noteReplacedRow, writeRow } from '../documents/store-copy.js';
import type { Settings } from '../options/settings.js';
import type { Row } from './rows.js';

/**
 * Writes all the copies or none. Their rows go out of the way first, in case documents have swapped the values of a
 * unique index. Resolves to those that were refused.
 */
async function writeTogether(tx: OutboxTransaction, rows: Row[]): Promise<Map<Row, Error>> {
  const removeAll = (): Promise<unknown> => Promise.all(rows.map((row) => writeRow(tx, row, undefined)));
  const before = await Promise.all(rows.map(({ storeName, key }) => tx.idb.objectStore(storeName).get(key)));
  await removeAll();
  const results = await Promise.all(rows.map((row) => writeRow(tx, row, row.copy)));
  const refused = new Map<Row, Error>();
  for (const [i, { refusal }] of results.entries()) {
    if (refusal) refused.set(rows[i], refusal);
  }
  if (refused.size) {
    await removeAll();
    await Promise.all(rows.map((row, i) => writeRow(tx, row, before[i])));
  }
  return refused;
}

/**
 * Stores held copies at the end of a poll. One that a unique index still refuses stays held, and its row stays as it
 * was. Resolves to an error that names the first of those.
 */
export async function storeHeldCopies(
  settings: Settings,
  tx: OutboxTransaction,
  held: Row[],
): Promise<Error | undefined> {
  let rows = held;
  let clash: Error | undefined;
  while (rows.length) {
    const refused = await writeTogether(tx, rows);
    if (!refused.size) break;
    const [[{ storeName, key }, refusal]] = refused;
    clash ??= new Error(`Cannot store ${documentId(storeName, key)}: ${refusal}`);
    rows = rows.filter((row) => !refused.has(row));
  }
  await Promise.all(
    rows.flatMap((row) => [dropHeldCopy(tx, row), noteReplacedRow(settings, tx, row, row.copy)]),
  );
  return clash;
}
