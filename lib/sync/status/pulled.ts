import type { IDBPDatabase } from 'idb';
import { filter, firstValueFrom } from 'rxjs';
import { touchesBookkeeping } from '../../db/commits.js';
import { connectionOf } from '../../db/connection.js';
import { transact } from '../../db/transact.js';
import { RECORDS } from '../../outbox/records.js';
import { requestResync } from '../../outbox/resyncs.js';
import { BOOKKEEPING_SCOPE } from '../../outbox/transaction.js';
import { followOutbox, type Participant } from './participant.js';

type Synced = Pick<Participant, 'db' | 'settings'>;

/** The stores that take the backend's documents. */
export const polledStoresOf = ({ db, settings }: Synced): string[] =>
  [...db.objectStoreNames].filter((name) => connectionOf(db).isSynced(name) && settings.storeOf(name).pull);

/** The named store, or without a name all that are pulled. */
export function chosenStores(synced: Synced, storeName: string | undefined): string[] {
  const polled = polledStoresOf(synced);
  if (storeName === undefined) return polled;
  if (!polled.includes(storeName))
    throw new TypeError(`"${storeName}" is no store that is pulled. Those are: ${polled.join(', ')}`);
  return [storeName];
}

/** When the store that was pulled longest ago was, or `undefined` if one of them never was. */
export async function allPulledAt(db: IDBPDatabase, storeNames: string[]): Promise<number | undefined> {
  const times = await Promise.all(storeNames.map((name) => RECORDS.pulledAt.find(db, name)));
  return times.length === 0 || times.includes(undefined) ? undefined : Math.min(...(times as number[]));
}

export async function whenPulled(synced: Synced, storeName: string | undefined): Promise<void> {
  const { db } = synced;
  const stores = chosenStores(synced, storeName);
  if (stores.length === 0) return;
  const pulled$ = followOutbox(db, touchesBookkeeping, () => allPulledAt(db, stores)).pipe(
    filter((at) => at !== undefined),
  );
  if ((await firstValueFrom(pulled$, { defaultValue: 'closed' })) === 'closed') {
    throw new Error(`The database closed before ${stores.join(', ')} was pulled`);
  }
}

/** Notes that the next poll begins at the start. The note stays until such a poll has ended, also across a crash. */
export async function askForResync(synced: Synced, storeName: string | undefined): Promise<void> {
  const paged = chosenStores(synced, storeName).filter((name) => !synced.settings.withoutKeyPath[name]);
  await transact(synced.db, BOOKKEEPING_SCOPE, (tx) =>
    Promise.all(paged.map((name) => requestResync(tx, name))),
  );
}
