// Finds the backend's documents that this device has, and that a pass did not list. `listed` has the `keyId` of the others.
import { listChanges } from '../../outbox/changes.js';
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

/** A document with a pending delete has no row, but gets it back if that delete is rejected. */
export async function findUnlistedDeletes(
  leader: Leadership,
  storeName: string,
  listed: Set<string>,
): Promise<Unlisted[]> {
  const unlisted: Unlisted[] = [];
  let changes = await listChanges(leader.db, 0, ROWS_AT_ONCE);
  while (changes.length > 0) {
    for (const change of changes) {
      const { operation, key, base } = change;
      if (change.storeName !== storeName || operation !== 'delete' || listed.has(keyId(key))) continue;
      const id = idOnBackend(leader, key, base);
      if (id !== undefined) unlisted.push({ key, id });
    }
    changes = await listChanges(leader.db, changes.at(-1)!.id, ROWS_AT_ONCE);
  }
  return unlisted;
}
