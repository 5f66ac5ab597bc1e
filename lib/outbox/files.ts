// Files lie among the bookkeeping, so they need no upgrade, and whatever removes that removes them.
import { RECORDS, type FileBytes, type FileRecord } from './records.js';
import type { OutboxTransaction } from './transaction.js';

export const idOfFile = ({ attachment }: FileRecord): string => attachment.$attachment;

export const saveFile = (tx: OutboxTransaction, record: FileRecord): Promise<void> =>
  RECORDS.file.set(tx, [idOfFile(record)], record);

/** No other request of the transaction may be under way: where WebKit refuses a Blob, the store would hang. */
export async function saveBytes(tx: OutboxTransaction, record: FileRecord, bytes: FileBytes): Promise<void> {
  await RECORDS.fileBytes.set(tx, [idOfFile(record)], bytes);
  await saveFile(tx, { ...record, hasBytes: true });
}

export async function dropBytes(tx: OutboxTransaction, record: FileRecord): Promise<void> {
  await Promise.all([
    RECORDS.fileBytes.set(tx, [idOfFile(record)], undefined),
    saveFile(tx, { ...record, hasBytes: false }),
  ]);
}
