import type { IDBPDatabase } from 'idb';
import { distinctUntilChanged, type Observable } from 'rxjs';
import { touchesBookkeeping } from '../../db/commits.js';
import { transact } from '../../db/transact.js';
import { retryOf } from '../../document/retries.js';
import { loadDocument } from '../../outbox/documents.js';
import { RECORDS } from '../../outbox/records.js';
import { setRejected } from '../../outbox/rejected.js';
import { BOOKKEEPING_SCOPE, OUTBOX_SCOPE, reading } from '../../outbox/transaction.js';
import type { OutboxReading, OutboxTransaction } from '../../outbox/transaction.js';
import type { RejectedChange } from '../../protocol/change.js';
import { withKey } from '../../protocol/documents.js';
import { followOutbox, type Participant } from './participant.js';

const isSame = (a: RejectedChange, b: RejectedChange): boolean =>
  a.id === b.id && a.cause.reason === b.cause.reason;

export const watchRejected = (db: IDBPDatabase): Observable<RejectedChange[]> =>
  followOutbox(db, touchesBookkeeping, () => RECORDS.rejected.findAll(db)).pipe(
    distinctUntilChanged((a, b) => a.length === b.length && a.every((change, i) => isSame(change, b[i]))),
  );

/** The changes with these ids, oldest first. One may be missing: another tab may have been faster. */
async function listedAmong(tx: OutboxReading, ids: number | readonly number[]): Promise<RejectedChange[]> {
  const sorted = [...new Set([ids].flat())].sort((a, b) => a - b);
  return (await Promise.all(sorted.map((id) => RECORDS.rejected.get(tx, id)))).filter(
    (change) => change !== undefined,
  );
}

/** Makes a rejected change again, as a new write. With a `choice`, that is written in its place. */
async function redo(
  { settings }: Participant,
  tx: OutboxTransaction,
  change: RejectedChange,
  choice: unknown,
): Promise<void> {
  const { id, storeName, key } = change;
  const store = tx.idb.objectStore(storeName);
  // Only a change from synceddb can lack its key, which the store then generates.
  const state =
    key === undefined
      ? { row: undefined, changes: [] }
      : await loadDocument(tx, change, { changes: 1, ids: false });
  const retry = retryOf(
    state,
    change,
    choice === undefined ? choice : withKey(choice, store.keyPath, key),
    settings.updatedAtAttribute,
  );
  await setRejected(tx, id, retry.is === 'rejected' ? retry.change : undefined);
  if (retry.is === 'delete') await store.delete(key);
  if (retry.is === 'write')
    await store[state.row === undefined ? 'add' : 'put'](
      retry.value,
      store.keyPath === null ? key : undefined,
    );
}

export function checkChoice(ids: number | readonly number[], choice: unknown): void {
  if (Array.isArray(ids) && choice !== undefined)
    throw new TypeError('retryRejected takes a value only with a single id');
}

/** Retries all in one transaction, oldest first. Resolves to false if none of the ids is listed. */
export async function retryRejected(
  participant: Participant,
  ids: number | readonly number[],
  choice: unknown,
): Promise<boolean> {
  checkChoice(ids, choice);
  const { db } = participant;
  const storeNames = new Set(
    (await reading(db, (tx) => listedAmong(tx, ids))).map(({ storeName }) => storeName),
  );
  const removed = [...storeNames].find((name) => !db.objectStoreNames.contains(name));
  if (removed !== undefined)
    throw new Error(`Cannot retry a change of "${removed}": an upgrade has removed that store`);
  async function retry(tx: OutboxTransaction): Promise<boolean> {
    const changes = await listedAmong(tx, ids);
    for (const change of changes) await redo(participant, tx, change, choice);
    return changes.length > 0;
  }
  return transact(db, [...OUTBOX_SCOPE, ...storeNames], retry, { track: true });
}

/** Resolves to false if none of the ids is listed. */
export const dismissRejected = (db: IDBPDatabase, ids: number | readonly number[]): Promise<boolean> =>
  transact(db, BOOKKEEPING_SCOPE, async (tx) => {
    const changes = await listedAmong(tx, ids);
    await Promise.all(changes.map(({ id }) => setRejected(tx, id, undefined)));
    return changes.length > 0;
  });
