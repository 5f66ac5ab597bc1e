// Keeps the files on the device within bounds.
import type { IDBPDatabase } from 'idb';
import { transact } from '../db/transact.js';
import { filesOfChanges, filesOfRows } from '../outbox/file-users.js';
import { dropBytes, idOfFile, saveFile } from '../outbox/files.js';
import { RECORDS, type FileRecord } from '../outbox/records.js';
import { OUTBOX_SCOPE, type OutboxTransaction } from '../outbox/transaction.js';
import { isLocal } from './check-change.js';

export const DAY = 24 * 3_600_000;
/** A form that was open all along may still save a reference to a file whose bytes are gone. */
const RECORDS_KEPT_FOR = 30 * DAY;

/** What is left to do later. */
export interface Leftovers {
  /** Changes need more files than the cache has room for. */
  isOverfull: boolean;
  /** When the next file that is only here has been unused for a day. `Infinity` if there is none. */
  nextExpiry: number;
}

const isCached = (record: FileRecord): boolean => record.hasBytes && !isLocal(record);
const expiryOf = (record: FileRecord): number =>
  record.hasBytes && isLocal(record) ? record.usedAt + DAY : Infinity;
const isOutdated = ({ hasBytes, usedAt }: FileRecord, now: number): boolean =>
  !hasBytes && now - usedAt > RECORDS_KEPT_FOR;
const cachedBytes = (records: FileRecord[]): number =>
  records.filter(isCached).reduce((sum, { attachment }) => sum + attachment.size, 0);

/** The files that must go for the cache to fit: the least recently used first, and none that is needed. */
function toEvict(records: FileRecord[], needed: Set<string>, cacheBytes: number): FileRecord[] {
  const candidates = records.filter((record) => isCached(record) && !needed.has(idOfFile(record)));
  const evicted: FileRecord[] = [];
  let excess = cachedBytes(records) - cacheBytes;
  for (const record of candidates.sort((a, b) => a.usedAt - b.usedAt)) {
    if (excess <= 0) break;
    evicted.push(record);
    excess -= record.attachment.size;
  }
  return evicted;
}

async function evict(tx: OutboxTransaction, cacheBytes: number, now: number): Promise<void> {
  const [records, needed] = await Promise.all([RECORDS.file.getAll(tx), filesOfChanges(tx)]);
  const outdated = records.filter((record) => isOutdated(record, now) && !needed.has(idOfFile(record)));
  await Promise.all([
    ...toEvict(records, needed, cacheBytes).map((record) => dropBytes(tx, record)),
    ...outdated.map((record) => RECORDS.file.set(tx, [idOfFile(record)], undefined)),
  ]);
}

/** Rows count too: a draft in a local store has no change, and its file is nowhere else. */
async function freeAbandoned(tx: OutboxTransaction, now: number): Promise<void> {
  const expired = (await RECORDS.file.getAll(tx)).filter((record) => expiryOf(record) <= now);
  const used = new Set([...(await filesOfChanges(tx)), ...(await filesOfRows(tx))]);
  for (const record of expired) {
    const renewed = { ...record, usedAt: now };
    await (used.has(idOfFile(record)) ? saveFile(tx, renewed) : dropBytes(tx, renewed));
  }
}

/** Evicts and frees what is due. If nothing is, that takes one read, and holds up no write to the app's stores. */
export async function tidy(db: IDBPDatabase, cacheBytes: number, now: number): Promise<Leftovers> {
  let records = await RECORDS.file.findAll(db);
  const mustEvict = cachedBytes(records) > cacheBytes || records.some((record) => isOutdated(record, now));
  const mustFree = records.some((record) => expiryOf(record) <= now);
  if (mustEvict) await transact(db, OUTBOX_SCOPE, (tx) => evict(tx, cacheBytes, now));
  if (mustFree) await transact(db, [...db.objectStoreNames], (tx) => freeAbandoned(tx, now));
  if (mustEvict || mustFree) records = await RECORDS.file.findAll(db);
  return {
    isOverfull: cachedBytes(records) > cacheBytes,
    nextExpiry: records.reduce((earliest, record) => Math.min(earliest, expiryOf(record)), Infinity),
  };
}
