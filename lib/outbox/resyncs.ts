import type { IDBPDatabase } from 'idb';
import { randomId } from '../protocol/random-id.js';
import { BOOKKEEPING, startingWith } from './layout.js';
import { bookkeepingIn, type OutboxTransaction, type Reader } from './transaction.js';

/** A resync that was asked for and has not ended. */
export interface Resync {
  /** Tells it from a later one, which takes its place. */
  id: string;
  /** How far it has come. The store's own cursor stays until it ends, as a tab of an earlier release may move that. */
  cursor?: unknown;
  checkpoint?: string;
  /** How many pages it has listed. */
  pages: number;
}

const placeOf = (storeName: string): IDBValidKey => ['resync', storeName];
const listedPages = (storeName: string): IDBKeyRange => startingWith('listed', storeName);

export const storedResync = (db: Reader, storeName: string): Promise<Resync | undefined> =>
  db.get(BOOKKEEPING, placeOf(storeName));

/** Whether a resync is still the one that is wanted. */
export async function isCurrentResync(
  tx: OutboxTransaction,
  storeName: string,
  { id }: Resync,
): Promise<boolean> {
  const stored: Resync | undefined = await bookkeepingIn(tx).get(placeOf(storeName));
  return stored?.id === id;
}

export async function requestResync(tx: OutboxTransaction, storeName: string): Promise<void> {
  const resync: Resync = { id: randomId(), pages: 0 };
  await Promise.all([
    bookkeepingIn(tx).delete(listedPages(storeName)),
    bookkeepingIn(tx).put(resync, placeOf(storeName)),
  ]);
}

/** Notes one more page of a resync: the keys that it listed, and where the next begins. */
export async function advanceResync(
  tx: OutboxTransaction,
  storeName: string,
  resync: Resync,
  keys: IDBValidKey[],
): Promise<void> {
  if (!(await isCurrentResync(tx, storeName, resync))) return;
  const store = bookkeepingIn(tx);
  await Promise.all([
    store.put(keys, ['listed', storeName, resync.pages]),
    store.put(resync, placeOf(storeName)),
  ]);
}

/** The keys that a resync has listed so far. */
export async function listedByResync(db: IDBPDatabase, storeName: string): Promise<IDBValidKey[]> {
  const pages: IDBValidKey[][] = await db.getAll(BOOKKEEPING, listedPages(storeName));
  return pages.flatMap((keys) => keys);
}

export async function endResync(tx: OutboxTransaction, storeName: string): Promise<void> {
  await Promise.all([
    bookkeepingIn(tx).delete(listedPages(storeName)),
    bookkeepingIn(tx).delete(placeOf(storeName)),
  ]);
}
