import { FORMAT_PLACES } from './format.js';
import { bookkeepingIn, changesIn, type OutboxTransaction } from './transaction.js';

/** Forgets everything but the format. The leader's token goes too, so no reply that is under way can write. */
export async function clearOutbox(tx: OutboxTransaction): Promise<void> {
  tx.journal.outboxCleared();
  const bookkeeping = bookkeepingIn(tx);
  const marks: unknown[] = await Promise.all(FORMAT_PLACES.map((place) => bookkeeping.get(place)));
  await Promise.all([changesIn(tx).clear(), bookkeeping.clear()]);
  for (const [i, mark] of marks.entries()) {
    if (mark !== undefined) await bookkeeping.put(mark, FORMAT_PLACES[i]);
  }
}
