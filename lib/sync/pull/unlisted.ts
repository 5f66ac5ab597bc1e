// Finds the backend's documents that this device has, and that a pass did not list. `listed` has the `keyId` of the others.
import { listChanges } from '../../outbox/changes.js';
import { newestCopyOf } from '../../outbox/pending-change.js';
import { isFromBackend } from '../../protocol/documents.js';
import { keyId } from '../../protocol/keys.js';
import { remoteIdOf } from '../ids/key-map.js';
import type { Leadership } from '../leader/leadership.js';

/** Rows are read and removed so many at a time, so that memory does not grow with their size. */
const ROWS_AT_ONCE = 100;

/** A row that a pass did not list, and its id on the backend. */
export interface Unlisted {
  key: IDBValidKey;
  id: IDBValidKey;
}

export const inChunks = <T>(items: T[]): T[][] =>
  Array.from({ length: Math.ceil(items.length / ROWS_AT_ONCE) }, (_, i) =>
    items.slice(i * ROWS_AT_ONCE, (i + 1) * ROWS_AT_ONCE),
  );

/** A row that the app put there itself, in an upgrade or an untracked write, has none, and is not the backend's to remove. */
function idOnBackend({ settings }: Leadership, key: IDBValidKey, row: unknown): IDBValidKey | undefined {
  if (settings.backend.assignsIds) return remoteIdOf(row);
  return isFromBackend(row, settings.updatedAtAttribute) ? key : undefined;
}

export async function findUnlistedRows(
  leader: Leadership,
  storeName: string,
  listed: Set<string>,
): Promise<Unlisted[]> {
  const { db } = leader;
  const unlisted: Unlisted[] = [];
  for (const keys of inChunks((await db.getAllKeys(storeName)).filter((key) => !listed.has(keyId(key))))) {
    const { store, done } = db.transaction(storeName);
    const [rows] = await Promise.all([Promise.all(keys.map((key) => store.get(key))), done]);
    keys.forEach((key, i) => {
      const id = idOnBackend(leader, key, rows[i]);
      if (id !== undefined) unlisted.push({ key, id });
    });
  }
  return unlisted;
}

/** A change that is rejected brings back the newest copy that it knows, also where there is no row, as after a delete. */
export async function findUnlistedInOutbox(
  leader: Leadership,
  storeName: string,
  listed: Set<string>,
): Promise<Unlisted[]> {
  const unlisted = new Map<string, Unlisted>();
  let changes = await listChanges(leader.db, 0, ROWS_AT_ONCE);
  while (changes.length > 0) {
    for (const change of changes) {
      const { key } = change;
      if (change.storeName !== storeName || listed.has(keyId(key))) continue;
      const id = idOnBackend(leader, key, newestCopyOf(change));
      if (id !== undefined) unlisted.set(keyId(key), { key, id });
    }
    changes = await listChanges(leader.db, changes.at(-1)!.id, ROWS_AT_ONCE);
  }
  return [...unlisted.values()];
}
