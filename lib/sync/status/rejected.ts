import type { IDBPDatabase } from 'idb';
import { distinctUntilChanged, type Observable } from 'rxjs';
import { touchesBookkeeping } from '../../db/commits.js';
import { transact } from '../../db/transact.js';
import { findRejected, listRejected, takeRejected } from '../../outbox/rejected.js';
import { BOOKKEEPING_SCOPE, type OutboxTransaction } from '../../outbox/transaction.js';
import type { RejectedChange } from '../../protocol/change.js';
import { mergeDeeply } from '../../protocol/deep-merge.js';
import { SYNC_FIELDS, withKey } from '../../protocol/documents.js';
import { isFields, omit } from '../../protocol/values.js';
import type { Participant } from '../leader/participant.js';
import { followOutbox } from './follow-outbox.js';

const haveSameIds = (a: RejectedChange[], b: RejectedChange[]): boolean =>
  a.length === b.length && a.every(({ id }, i) => id === b[i].id);

export const watchRejected = (db: IDBPDatabase): Observable<RejectedChange[]> =>
  followOutbox(db, touchesBookkeeping, () => listRejected(db)).pipe(distinctUntilChanged(haveSameIds));

/** The document with the row's own version and stamp, so that it counts as an edit of the row as it is now. */
function onTopOf(row: unknown, document: unknown, updatedAtAttribute: string): unknown {
  if (!isFields(document)) return document;
  if (!isFields(row)) return omit(document, ...SYNC_FIELDS);
  const syncFields = [...SYNC_FIELDS, updatedAtAttribute].filter((name) => name in row);
  return { ...omit(document, 'version'), ...Object.fromEntries(syncFields.map((name) => [name, row[name]])) };
}

/** Makes a rejected change again, as a new write. With a `choice`, that is written in its place. */
async function redo(
  { settings }: Participant,
  tx: OutboxTransaction,
  change: RejectedChange,
  choice: unknown,
): Promise<void> {
  const { operation, storeName, key, base, value } = change;
  const store = tx.idb.objectStore(storeName);
  if (operation === 'delete' && choice === undefined) return store.delete(key);
  // Only a change from synceddb can lack its key, which the store then generates.
  const row: unknown = key === undefined ? undefined : await store.get(key);
  const document = choice === undefined ? mergeDeeply(base, value, row) : withKey(choice, store.keyPath, key);
  const redone = onTopOf(row, document, settings.updatedAtAttribute);
  const outOfLineKey = store.keyPath === null ? key : undefined;
  if (row === undefined) await store.add(redone, outOfLineKey);
  else await store.put(redone, outOfLineKey);
}

/** Resolves to false if the id is not listed. */
export async function retryRejected(participant: Participant, id: number, choice: unknown): Promise<boolean> {
  const { db } = participant;
  const listed = await findRejected(db, id);
  if (!listed) return false;
  if (!db.objectStoreNames.contains(listed.storeName)) {
    throw new Error(`Cannot retry a change of "${listed.storeName}": an upgrade has removed that store`);
  }
  async function retry(tx: OutboxTransaction): Promise<boolean> {
    const change = await takeRejected(tx, id);
    if (change) await redo(participant, tx, change, choice);
    return change !== undefined;
  }
  return transact(db, [...BOOKKEEPING_SCOPE, listed.storeName], retry, { track: true });
}

/** Resolves to false if the id is not listed. */
export const dismissRejected = (db: IDBPDatabase, id: number): Promise<boolean> =>
  transact(db, BOOKKEEPING_SCOPE, async (tx) => (await takeRejected(tx, id)) !== undefined);
