// IndexedDB's cost is per request, so a record for each change would double the time of a bulk write. A pack is one
// record for many changes. Pack `n` has a slot for each id from `n * PACK_SIZE`, and none of those ids has a record
// of its own. Packs lie with the bookkeeping, where a leader of format 1 does not look for changes.
import { documentId, type Change } from '../../protocol/change.js';
import { objectsIn } from '../../protocol/objects-in.js';
import type { NumberedRecord, Pack } from '../change-record.js';
import { RECORDS } from '../records.js';
import { bookkeepingIn, type OutboxReading } from '../transaction.js';

export const PACK_SIZE = 32;
/** A pack is written again whenever changes leave it, so large changes keep their own records. */
const LARGEST_PACK_BYTES = 32_000;
const PACKS_PER_REQUEST = 10;

export const packNumberOf = (id: number): number => Math.floor(id / PACK_SIZE);

/** The places of the packs from this number on. */
export const packsFrom = (number: number): IDBKeyRange =>
  IDBKeyRange.bound(RECORDS.pack.placeOf(number), RECORDS.pack.rangeOf().upper, false, true);

/** The changes that are left in a pack. */
export const recordsIn = ({ number, slots }: Pack): NumberedRecord[] =>
  slots.flatMap((record, slot) => (record ? [{ id: number * PACK_SIZE + slot, record }] : []));

function roughBytesOf(value: unknown): number {
  let bytes = 0;
  for (const object of objectsIn(value)) {
    if ('byteLength' in object) bytes += Number(object.byteLength);
    else for (const field of Object.values(object)) bytes += typeof field === 'string' ? field.length : 8;
  }
  return bytes;
}

/** Whether changes are small enough for one pack, and each of another document, as `saveEarlierPacks` needs. */
export function fitInPack(changes: Change[]): boolean {
  const documents = new Set(changes.map(({ storeName, key }) => documentId(storeName, key)));
  return documents.size === PACK_SIZE && roughBytesOf(changes) <= LARGEST_PACK_BYTES;
}

/** The packs, oldest first, from a number on, with what the leader could not save. Only a few are in memory at a time. */
export async function* currentPacks(tx: OutboxReading, from = 0): AsyncGenerator<Pack> {
  for await (const pack of storedPacks(tx, from)) yield tx.unsaved?.packs.get(pack.number) ?? pack;
}

/** The same as they are stored. */
export async function* storedPacks(tx: OutboxReading, from = 0): AsyncGenerator<Pack> {
  for (let next = from; ;) {
    const page: Pack[] = await bookkeepingIn(tx).getAll(packsFrom(next), PACKS_PER_REQUEST);
    yield* page;
    if (page.length < PACKS_PER_REQUEST) return;
    next = page.at(-1)!.number + 1;
  }
}
