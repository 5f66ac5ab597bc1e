// What `clear()` and age do to the records, as each kind declares it.
import { hasAnyChange, oldestChangeOf } from './changes.js';
import { allTables, RECORDS, type AnyTable } from './records.js';
import { bookkeepingIn, changesIn, type OutboxTransaction } from './transaction.js';

/** Forgets all but the kinds that are kept. The leader's token goes too, so no reply that is under way can write. */
export async function clearOutbox(tx: OutboxTransaction): Promise<void> {
  tx.journal.outboxCleared();
  const kept = allTables()
    .filter(({ lifetime }) => lifetime.onClear === 'keep')
    .map((table) => table.rangeOf())
    .sort((a, b) => indexedDB.cmp(a.lower, b.lower));
  // By the ranges between those, so that kinds which this release does not know go too.
  const dropped = kept.map(({ upper }, i) =>
    kept[i + 1] ? IDBKeyRange.bound(upper, kept[i + 1].lower, false, true) : IDBKeyRange.lowerBound(upper),
  );
  dropped.push(IDBKeyRange.upperBound(kept[0].lower, true));
  await Promise.all([changesIn(tx).clear(), ...dropped.map((range) => bookkeepingIn(tx).delete(range))]);
}

const AGED_AT_ONCE = 250;

/** Ages some records, and resolves to the range of those that may follow. */
async function ageSome(
  tx: OutboxTransaction,
  table: AnyTable,
  range: IDBKeyRange,
  now: number,
): Promise<IDBKeyRange | undefined> {
  const { aged, servesAllChanges } = table.lifetime;
  if (
    servesAllChanges &&
    ((await hasAnyChange(tx)) || (await bookkeepingIn(tx).getKey(RECORDS.rejected.rangeOf())))
  )
    return undefined;
  const entries = await table.entries(tx, range, AGED_AT_ONCE);
  await Promise.all(
    entries.map(async ([[storeName, key], value]) => {
      const kept = aged!(value, now);
      // A pending change is compared with its document's records only when its turn has come.
      if (kept === value || (await oldestChangeOf(tx, { storeName: storeName as string, key }))) return;
      await table.set(tx, [storeName, key], kept);
    }),
  );
  const [lastKey] = entries[AGED_AT_ONCE - 1] ?? [];
  return lastKey && IDBKeyRange.bound(table.placeOf(...lastKey), range.upper, true, true);
}

/** Drops or shortens the records of documents that are past keeping, a few in each transaction that `write` runs. */
export async function ageRecords(
  write: <T>(work: (tx: OutboxTransaction) => Promise<T>) => Promise<T>,
  now: number,
): Promise<void> {
  for (const table of allTables().filter(({ lifetime }) => lifetime.aged)) {
    let range: IDBKeyRange | undefined = table.rangeOf();
    while (range) range = await write((tx) => ageSome(tx, table, range!, now));
  }
  await write((tx) => RECORDS.agedAt.set(tx, [], now));
}
