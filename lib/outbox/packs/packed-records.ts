// Reads and rewrites single changes within packs. The jobs of a transaction share one read and one write of a pack.
import { documentId, type DocumentKey } from '../../protocol/change.js';
import type { ChangeRecord, NumberedRecord, Pack } from '../change-record.js';
import { RECORDS } from '../records.js';
import { oncePerTransaction } from '../shared-requests.js';
import { isFull, type OutboxReading, type OutboxTransaction } from '../transaction.js';
import { catalogOf } from './catalog.js';
import { currentPacks, PACK_SIZE, packNumberOf, recordsIn } from './pack.js';

/** A transaction's own copy of a pack. */
interface OpenPack extends Pack {
  /** The write that will include what is changed now. */
  saving?: Promise<void>;
}

const openPacksOf = /* @__PURE__ */ oncePerTransaction(() => new Map<number, Promise<OpenPack>>());

async function copyOfPack(tx: OutboxReading, number: number): Promise<OpenPack> {
  const pack = tx.unsaved?.packs.get(number) ?? (await RECORDS.pack.get(tx, number));
  return { number, slots: [...(pack?.slots ?? [])] };
}

/** The pack that has a slot for this id, if there is one. */
async function openPackOf(tx: OutboxReading, id: number): Promise<OpenPack | undefined> {
  const number = packNumberOf(id);
  if (!(await catalogOf(tx)).packNumbers.has(number)) return undefined;
  const open = openPacksOf(tx);
  if (!open.has(number)) open.set(number, copyOfPack(tx, number));
  return open.get(number);
}

async function storePack(tx: OutboxTransaction, pack: Pack): Promise<void> {
  tx.unsaved?.packs.set(pack.number, undefined);
  await RECORDS.pack.set(tx, [pack.number], pack.slots.some(Boolean) ? pack : undefined);
}

async function savePack(tx: OutboxTransaction, open: OpenPack): Promise<void> {
  // Lets the other jobs of the same burst make their changes.
  await Promise.resolve();
  open.saving = undefined;
  const pack: Pack = { number: open.number, slots: [...open.slots] };
  if (isFull(tx) && pack.slots.some(Boolean)) tx.unsaved!.packs.set(pack.number, pack);
  else await storePack(tx, pack);
}

export async function readPacked(tx: OutboxReading, id: number): Promise<ChangeRecord | undefined> {
  return (await openPackOf(tx, id))?.slots[id % PACK_SIZE] ?? undefined;
}

/** Replaces a packed change, or with `null` removes it. It does nothing for an id that lies in no pack. */
export async function writePacked(
  tx: OutboxTransaction,
  id: number,
  record: ChangeRecord | null,
): Promise<{ isPacked: boolean }> {
  const pack = await openPackOf(tx, id);
  if (!pack) return { isPacked: false };
  pack.slots[id % PACK_SIZE] = record;
  pack.saving ??= savePack(tx, pack);
  await pack.saving;
  return { isPacked: true };
}

async function packedIdsOf(tx: OutboxReading, { storeName, key }: DocumentKey): Promise<number[]> {
  const { changeIds } = await catalogOf(tx);
  return changeIds.get(documentId(storeName, key)) ?? [];
}

/** A document's packed changes, oldest first. */
export async function packedOf(tx: OutboxReading, document: DocumentKey): Promise<NumberedRecord[]> {
  const found: NumberedRecord[] = [];
  for (const id of await packedIdsOf(tx, document)) {
    const record = await readPacked(tx, id);
    if (record) found.push({ id, record });
  }
  return found;
}

/** The packed changes that follow an id, oldest first: all, or at least `limit` of them. */
export async function packedAfter(
  tx: OutboxReading,
  afterId: number,
  limit = Infinity,
): Promise<NumberedRecord[]> {
  const found: NumberedRecord[] = [];
  for await (const pack of currentPacks(tx, packNumberOf(afterId))) {
    found.push(...recordsIn(pack).filter(({ id }) => id > afterId));
    if (found.length >= limit) break;
  }
  return found;
}

/**
 * With the quota full, a change leaves its pack only in memory, and a crash would bring it back. It would then follow
 * its document's later changes. So this comes before one of those is sent, and fails while the pack cannot be saved.
 */
export async function saveEarlierPacks(
  tx: OutboxTransaction,
  change: DocumentKey & { id: number },
): Promise<void> {
  for (const id of await packedIdsOf(tx, change)) {
    const pack = id < change.id ? tx.unsaved?.packs.get(packNumberOf(id)) : undefined;
    if (pack) await storePack(tx, pack);
  }
}
