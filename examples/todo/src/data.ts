import { openDB, SyncManager, type DBSchema } from 'synclane';

export interface Todo {
  id: string;
  title: string;
  done: boolean;
  createdAt: number;
}

interface Schema extends DBSchema {
  todos: { key: string; value: Todo; indexes: { createdAt: number } };
  settings: { key: 'offline'; value: boolean };
}

export const db = await openDB<Schema>('synclane-todo', 1, {
  upgrade(db) {
    db.createObjectStore('todos', { keyPath: 'id' }).createIndex('createdAt', 'createdAt');
    db.createObjectStore('settings');
  },
  // Makes way for a tab that upgrades or deletes the database.
  blocking: (): void => db.close(),
  localStores: ['settings'],
});

// With `merge`, a title changed on one device and a tick on another both survive.
export const sync = new SyncManager(db, '/api', { live: true, fetchInterval: 30_000, conflict: 'merge' });

export const addTodo = (title: string): Promise<string> =>
  db.add('todos', { id: crypto.randomUUID(), title, done: false, createdAt: Date.now() });

/** Reads and writes in one transaction, so that it keeps what sync or another tab has just changed. */
export async function updateTodo(id: string, fields: Partial<Todo>): Promise<void> {
  const { store, done } = db.transaction('todos', 'readwrite');
  const writing = store.get(id).then((todo) => todo && store.put({ ...todo, ...fields }));
  await Promise.all([writing, done]);
}
