import { randomId } from '../protocol/random-id.js';
import { newestChangeId } from './changes.js';
import { RECORDS, type PushSetup } from './records.js';
import type { OutboxTransaction } from './transaction.js';

/** Reads the setup, and notes that this leader marks the changes that it sends. */
export async function setUpPush(tx: OutboxTransaction): Promise<PushSetup> {
  const [stored, areAllMarked] = await Promise.all([RECORDS.push.get(tx), RECORDS.allMarked.get(tx)]);
  const mayLackMarks = !areAllMarked || stored?.unmarked === Infinity;
  if (stored && !mayLackMarks) return stored;
  const unmarked = mayLackMarks ? await newestChangeId(tx) : 0;
  const setup = { clientId: stored?.clientId ?? randomId(), unmarked };
  await Promise.all([RECORDS.push.set(tx, [], setup), RECORDS.allMarked.set(tx, [], true)]);
  return setup;
}
