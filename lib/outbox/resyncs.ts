import { randomId } from '../protocol/random-id.js';
import { RECORDS, type Resync } from './records.js';
import type { OutboxReading } from './transaction.js';

/** Whether a resync is still the one that is wanted. */
export const isCurrentResync = async (
  tx: OutboxReading,
  storeName: string,
  { id }: Resync,
): Promise<boolean> => (await RECORDS.resync.get(tx, storeName))?.id === id;

async function replaceResync(tx: OutboxReading, storeName: string, resync?: Resync): Promise<void> {
  await Promise.all([
    RECORDS.listed.clear(tx, storeName),
    RECORDS.pass.set(tx, [storeName], undefined),
    RECORDS.resync.set(tx, [storeName], resync),
  ]);
}

export const requestResync = (tx: OutboxReading, storeName: string): Promise<void> =>
  replaceResync(tx, storeName, { id: randomId(), pages: 0 });

export const endResync = (tx: OutboxReading, storeName: string): Promise<void> =>
  replaceResync(tx, storeName);

/** Notes one more page of a resync: the keys that it listed, and where the next begins. */
export async function advanceResync(
  tx: OutboxReading,
  storeName: string,
  resync: Resync,
  keys: IDBValidKey[],
): Promise<void> {
  if (!(await isCurrentResync(tx, storeName, resync))) return;
  await Promise.all([
    RECORDS.listed.set(tx, [storeName, resync.pages], keys),
    RECORDS.resync.set(tx, [storeName], resync),
  ]);
}
