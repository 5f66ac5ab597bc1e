// What a poll tells a backend besides the cursor, so that it can find out that the device must resync.
import { withSeen, type SeenSpan } from '../protocol/seen.js';
import { isEqual } from '../protocol/values.js';
import { BOOKKEEPING } from './layout.js';
import { bookkeepingIn, isFull, type OutboxTransaction, type Reader } from './transaction.js';

const checkpointPlace = (storeName: string): IDBValidKey => ['checkpoint', storeName];
const seenPlace = (storeName: string): IDBValidKey => ['seen', storeName];

/** It is no part of the cursor, which tabs of earlier releases read too. */
export const storedCheckpoint = (db: Reader, storeName: string): Promise<string | undefined> =>
  db.get(BOOKKEEPING, checkpointPlace(storeName));

export async function saveCheckpoint(
  tx: OutboxTransaction,
  storeName: string,
  checkpoint: string | undefined,
): Promise<void> {
  if (checkpoint === undefined) await bookkeepingIn(tx).delete(checkpointPlace(storeName));
  else await bookkeepingIn(tx).put(checkpoint, checkpointPlace(storeName));
}

/** The stamps of the copies that came outside pages, and that no poll has told the backend of yet. */
export const storedSeen = async (db: Reader, storeName: string): Promise<SeenSpan[]> =>
  (await db.get(BOOKKEEPING, seenPlace(storeName))) ?? [];

/** Stamps that wait for one read and one write, by store. */
const gathering = /* @__PURE__ */ new WeakMap<
  OutboxTransaction,
  Map<string, { stamps: string[]; saved: Promise<unknown> }>
>();

export async function noteSeen(tx: OutboxTransaction, storeName: string, stamp: string): Promise<void> {
  if (isFull(tx)) return;
  if (!gathering.has(tx)) gathering.set(tx, new Map());
  const byStore = gathering.get(tx)!;

  async function save(stamps: string[]): Promise<unknown> {
    const spans: SeenSpan[] = (await bookkeepingIn(tx).get(seenPlace(storeName))) ?? [];
    byStore.delete(storeName);
    return bookkeepingIn(tx).put(withSeen(spans, stamps), seenPlace(storeName));
  }

  if (!byStore.has(storeName)) {
    const stamps: string[] = [];
    byStore.set(storeName, { stamps, saved: save(stamps) });
  }
  const { stamps, saved } = byStore.get(storeName)!;
  stamps.push(stamp);
  await saved;
}

/** Forgets the spans that a poll has told the backend of, unless they have grown since. */
export async function forgetSeen(tx: OutboxTransaction, storeName: string, told: SeenSpan[]): Promise<void> {
  if (told.length === 0) return;
  const spans: SeenSpan[] = (await bookkeepingIn(tx).get(seenPlace(storeName))) ?? [];
  const left = spans.filter((span) => !told.some((other) => isEqual(span, other)));
  if (left.length) await bookkeepingIn(tx).put(left, seenPlace(storeName));
  else await bookkeepingIn(tx).delete(seenPlace(storeName));
}
