import type { DBSchema, IDBPDatabase, StoreKey, StoreNames, StoreValue } from 'idb';

/**
 * A document with the fields that sync adds. Each is absent until it is known.
 *
 * @example
 * interface Schema extends DBSchema { todos: { key: string; value: Synced<{ id: string; title: string }> } }
 */
export type Synced<T> = T & {
  /** Rises with each write. */
  version?: number;
  /** When the backend stored this copy. synclane's server gives an ISO date. */
  updatedAt?: string | number;
  /** The id that a REST backend gave the document. */
  remoteId?: string | number;
};

/**
 * Reads a document and stores what `edit` returns, in one transaction, so that no other write falls between the two.
 * Resolves to false if there is no such document. `edit` may not be async, nor change the key.
 *
 * @example
 * await update(db, 'todos', id, (todo) => ({ ...todo, done: !todo.done }));
 */
export function update<Schema extends DBSchema | unknown, Name extends StoreNames<Schema>>(
  db: IDBPDatabase<Schema>,
  storeName: Name,
  key: StoreKey<Schema, Name>,
  edit: (value: StoreValue<Schema, Name>) => StoreValue<Schema, Name>,
): Promise<boolean>;
export async function update(
  db: IDBPDatabase,
  storeName: string,
  key: IDBValidKey,
  edit: (value: unknown) => unknown,
): Promise<boolean> {
  const { store, done } = db.transaction(storeName, 'readwrite');

  // Through a cursor, which refuses an edit that changes the key.
  async function editRow(): Promise<boolean> {
    const cursor = await store.openCursor(IDBKeyRange.only(key));
    if (!cursor) return false;
    await cursor.update(checkEdited(edit(cursor.value)));
    return true;
  }

  const [found] = await Promise.all([editRow(), done]);
  return found;
}

/** Refuses what an edit gives by mistake. */
export function checkEdited(edited: unknown): unknown {
  if (edited === undefined) throw new TypeError('An edit must return the document');
  if (edited instanceof Promise) {
    throw new TypeError('An edit cannot be async, as a transaction does not wait: await first, then update');
  }
  return edited;
}
