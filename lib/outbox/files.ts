// Files lie among the bookkeeping, so they need no upgrade, and whatever removes that removes them.
import type { IDBPDatabase } from 'idb';
import type { Attachment } from '../protocol/attachment.js';
import type { Fields } from '../protocol/wire.js';
import { BOOKKEEPING, startingWith } from './layout.js';
import { bookkeepingIn, type OutboxTransaction } from './transaction.js';

/** Whether the backend has a file, and how this device knows. */
export type FileState =
  /** It was added here, and is nowhere else yet. */
  | { is: 'local' }
  /** `fields` join the references to it. */
  | { is: 'uploaded'; at: number; fields: Fields }
  /** Another device added it. */
  | { is: 'remote' };

/** What this device knows of a file. It is small, and outlives the bytes for a while. */
export interface FileRecord {
  /** As it was when this device first met the file. */
  attachment: Attachment;
  state: FileState;
  hasBytes: boolean;
  usedAt: number;
}

/** An `ArrayBuffer` where IndexedDB refuses Blobs. */
export type FileBytes = Blob | ArrayBuffer;

const recordPlace = (id: string): IDBValidKey => ['file', id];
const bytesPlace = (id: string): IDBValidKey => ['file-bytes', id];

export const idOfFile = ({ attachment }: FileRecord): string => attachment.$attachment;

export async function findFiles(db: IDBPDatabase, ids: string[]): Promise<FileRecord[]> {
  const { store, done } = db.transaction(BOOKKEEPING);
  const [records] = await Promise.all([Promise.all(ids.map((id) => store.get(recordPlace(id)))), done]);
  return records.filter(Boolean);
}

export const findBytes = (db: IDBPDatabase, id: string): Promise<FileBytes | undefined> =>
  db.get(BOOKKEEPING, bytesPlace(id));

export const listFiles = (db: IDBPDatabase): Promise<FileRecord[]> =>
  db.getAll(BOOKKEEPING, startingWith('file'));

export const readFile = (tx: OutboxTransaction, id: string): Promise<FileRecord | undefined> =>
  bookkeepingIn(tx).get(recordPlace(id));

export const readAllFiles = (tx: OutboxTransaction): Promise<FileRecord[]> =>
  bookkeepingIn(tx).getAll(startingWith('file'));

export async function saveFile(tx: OutboxTransaction, record: FileRecord): Promise<void> {
  await bookkeepingIn(tx).put(record, recordPlace(idOfFile(record)));
}

/** No other request of the transaction may be under way: where WebKit refuses a Blob, the store would hang. */
export async function saveBytes(tx: OutboxTransaction, record: FileRecord, bytes: FileBytes): Promise<void> {
  await bookkeepingIn(tx).put(bytes, bytesPlace(idOfFile(record)));
  await saveFile(tx, { ...record, hasBytes: true });
}

export async function dropBytes(tx: OutboxTransaction, record: FileRecord): Promise<void> {
  await Promise.all([
    bookkeepingIn(tx).delete(bytesPlace(idOfFile(record))),
    saveFile(tx, { ...record, hasBytes: false }),
  ]);
}

/** Removes the record of a file whose bytes are gone. */
export const forgetFile = (tx: OutboxTransaction, record: FileRecord): Promise<void> =>
  bookkeepingIn(tx).delete(recordPlace(idOfFile(record)));
