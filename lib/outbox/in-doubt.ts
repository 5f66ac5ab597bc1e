// Which changes the backend may have applied. That must be stored before a request goes out, in case the tab dies.
// Marking each change would double the writes of a push, so one record lists those whose attempts are under way.
// A change gets a mark of its own only if its attempt ends without an answer.
import type { PendingChange } from '../document/change.js';
import { randomId } from '../protocol/random-id.js';
import { newestChangeId, readChange, saveChange } from './changes.js';
import { RECORDS, type PushRecord } from './records.js';
import { inOneGo } from './shared-requests.js';
import { isFull, type OutboxReading, type OutboxTransaction } from './transaction.js';

export interface InDoubt {
  /** Whether a change has a mark, or may lack one that it should have. */
  isMarked(change: PendingChange): boolean;
  /** The ids of the changes whose last attempts have not been stored to their end. */
  underWay: Set<number>;
  /** Stores `underWay`. */
  save(tx: OutboxTransaction): Promise<unknown>;
}

/** What a leader reads once before it pushes. */
export interface PushSetup {
  /** Begins this database's idempotency keys. */
  clientId: string;
  inDoubt: InDoubt;
}

export async function markAsSent(tx: OutboxTransaction, id: number): Promise<void> {
  const change = await readChange(tx, id);
  if (change && !change.maybeSent) await saveChange(tx, { ...change, maybeSent: true });
}

export async function setUpPush(tx: OutboxTransaction): Promise<PushSetup> {
  const [stored, areAllMarked] = await Promise.all([RECORDS.push.get(tx), RECORDS.allMarked.get(tx)]);
  const { clientId = randomId(), unmarked = 0, attempts }: Partial<PushRecord> = stored ?? {};
  const mayLackMarks = !areAllMarked || unmarked === Infinity;
  const allUpTo = mayLackMarks ? await newestChangeId(tx) : (attempts?.allUpTo ?? unmarked);
  const underWay = new Set<number>();

  async function save(tx: OutboxReading): Promise<never[]> {
    const ids = [...underWay];
    const record = { clientId, unmarked: Math.max(allUpTo, ...ids), attempts: { allUpTo, ids } };
    await (isFull(tx) ? RECORDS.allMarked.set(tx, [], undefined) : RECORDS.push.set(tx, [], record));
    return [];
  }

  // The last leader's attempts have ended with it.
  await Promise.all((attempts?.ids ?? []).map((id) => markAsSent(tx, id)));
  if (!stored || mayLackMarks || attempts?.ids.length)
    await Promise.all([save(tx), RECORDS.allMarked.set(tx, [], true)]);

  // synceddb's changes have no mark if it sent them.
  const isMarked = ({ id, maybeSent, baseIsKnown }: PendingChange): boolean =>
    maybeSent || id <= allUpTo || !baseIsKnown;
  return { clientId, inDoubt: { isMarked, underWay, save: inOneGo<void, void>(save) } };
}
