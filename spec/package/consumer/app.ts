// Compiled against the installed package as an ES module, as CommonJS and for a bundler.
import type { Observable } from 'rxjs';
import {
  createSynclane,
  deleteDB,
  openDB,
  store,
  SyncManager,
  unwrap,
  watchAll,
  wrap,
  type DBSchema,
  type IDBPDatabase,
} from 'synclane';
import { createAttachments } from 'synclane/attachments';
import { KeyedLock } from 'synclane/ordering';
import { localKey, restBackend } from 'synclane/rest';
import { words } from 'synclane/search';
import { createSyncServer, sqliteStorage } from 'synclane/server';
import { createMemoryBackend, fakeSynclane } from 'synclane/testing';
import { openDB as openIterable } from 'synclane/with-async-ittr';

interface Schema extends DBSchema {
  todos: { key: string; value: { id: string; title: string } };
}

export async function main(): Promise<Observable<readonly { title: string }[]>> {
  const db: IDBPDatabase<Schema> = await openDB<Schema>('app', 1);
  const backend = createMemoryBackend();
  new SyncManager(db, backend.url, { fetch: backend.fetch, attachments: createAttachments(db) }).start();
  new SyncManager(db, restBackend('/api', { trailingSlash: true })).start();
  localKey().toFixed();
  await db.transaction('todos', 'readwrite', { track: false }).store.put({ id: 'a', title: 'b' });
  for await (const { value } of (await openIterable<Schema>('app')).transaction('todos').store)
    value.title.trim();
  await new KeyedLock().run('a', () => deleteDB('other'));
  createSyncServer({ storage: sqliteStorage('app.sqlite') });

  // Types that failed to resolve would be `any`, and let these pass.
  // @ts-expect-error no such store
  await db.get('missing', 'a');
  // @ts-expect-error no such method
  restBackend('/api', { update: 'POST' });
  // @ts-expect-error no such field
  store<{ id: string }>({ search: words('missing') });
  const service = createSynclane({ name: 'app', stores: { todos: store<{ id: string }>() } });
  // @ts-expect-error no such field
  service.getAll('todos', { orderBy: 'due' });
  // @ts-expect-error no title
  fakeSynclane<Schema>().put('todos', { id: 'a' });
  // @ts-expect-error text is no file
  await createAttachments(db).add('text');
  // @ts-expect-error a name is text
  await deleteDB(1);
  // @ts-expect-error no such method
  wrap(unwrap(db as IDBPDatabase)).missing();
  return watchAll(db, 'todos');
}
