import { bookkeepingIn, type OutboxReading } from '../transaction.js';
import { packsFrom, type Pack } from './pack.js';

const PACKS_PER_REQUEST = 10;

/** The packs as they are stored, oldest first, from a number on. Only a few are in memory at a time. */
export async function* storedPacks(tx: OutboxReading, from = 0): AsyncGenerator<Pack> {
  for (let next = from; ;) {
    const page: Pack[] = await bookkeepingIn(tx).getAll(packsFrom(next), PACKS_PER_REQUEST);
    yield* page;
    if (page.length < PACKS_PER_REQUEST) return;
    next = page.at(-1)!.number + 1;
  }
}

/** The same, with what the leader could not save. */
export async function* currentPacks(tx: OutboxReading, from = 0): AsyncGenerator<Pack> {
  for await (const pack of storedPacks(tx, from)) yield tx.unsaved?.packs.get(pack.number) ?? pack;
}
