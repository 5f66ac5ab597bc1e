// For a backend that assigns ids. A pulled document's key is its id, and needs no entry here.
import type { Fields } from '../protocol/wire.js';
import type { DocumentKey } from './changes.js';
import { startingWith } from './layout.js';
import { bookkeepingIn, type OutboxTransaction } from './transaction.js';

/** What is known of a key that is not its document's id. */
export type KeyEntry =
  | { is: 'mapped'; id: IDBValidKey }
  /** The backend may give that id to another document. */
  | { is: 'deleted'; id: IDBValidKey }
  | { is: 'never-created'; why: string };

/** A create that has gone out and has no answer yet. */
export interface OpenCreate {
  key: IDBValidKey;
  /** What was sent. */
  fields: Fields;
  /** The id of a pulled document that is taken for its result. */
  foundId?: IDBValidKey;
  /** One poll has looked for its result in vain. */
  wasMissedOnce?: boolean;
  /** The backend acknowledged it without an id, so it must not go out again. */
  wasTaken?: boolean;
}

const entryPlace = ({ storeName, key }: DocumentKey): IDBValidKey => ['id-of', storeName, key];
const keyPlace = (storeName: string, id: IDBValidKey): IDBValidKey => ['key-of', storeName, id];
const createPlace = ({ storeName, key }: DocumentKey): IDBValidKey => ['create', storeName, key];

export const readKeyEntry = (tx: OutboxTransaction, document: DocumentKey): Promise<KeyEntry | undefined> =>
  bookkeepingIn(tx).get(entryPlace(document));

/** The key that an id is mapped to, if any. */
export const readKeyOf = (
  tx: OutboxTransaction,
  storeName: string,
  id: IDBValidKey,
): Promise<IDBValidKey | undefined> => bookkeepingIn(tx).get(keyPlace(storeName, id));

/** Replaces or removes a key's entry, and keeps the way back from the id in step. */
export async function saveKeyEntry(
  tx: OutboxTransaction,
  document: DocumentKey,
  entry: KeyEntry | undefined,
): Promise<void> {
  const store = bookkeepingIn(tx);
  const previous = await readKeyEntry(tx, document);
  const writes: Promise<unknown>[] = [];
  if (previous?.is === 'mapped') writes.push(store.delete(keyPlace(document.storeName, previous.id)));
  if (entry?.is === 'mapped') writes.push(store.put(document.key, keyPlace(document.storeName, entry.id)));
  writes.push(entry ? store.put(entry, entryPlace(document)) : store.delete(entryPlace(document)));
  await Promise.all(writes);
}

export const readOpenCreate = (
  tx: OutboxTransaction,
  document: DocumentKey,
): Promise<OpenCreate | undefined> => bookkeepingIn(tx).get(createPlace(document));

export const openCreatesOf = (tx: OutboxTransaction, storeName: string): Promise<OpenCreate[]> =>
  bookkeepingIn(tx).getAll(startingWith('create', storeName));

export async function saveOpenCreate(
  tx: OutboxTransaction,
  storeName: string,
  create: OpenCreate,
): Promise<void> {
  await bookkeepingIn(tx).put(create, createPlace({ storeName, key: create.key }));
}

export const closeCreate = (tx: OutboxTransaction, document: DocumentKey): Promise<void> =>
  bookkeepingIn(tx).delete(createPlace(document));
