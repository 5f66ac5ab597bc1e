import type { Observable } from 'rxjs';
import { injectSynclane, provideSynclane, type Synclane } from '../../lib/angular/index.js';
import { createSynclane, type Backend, type DBSchema, type Pair } from '../../lib/index.js';
import { fakeSynclane } from '../../lib/testing/index.js';

interface Todo {
  id: string;
  due: Date;
  list: number;
}
interface Schema extends DBSchema {
  todos: { key: string; value: Todo; indexes: { due: Date } };
  lists: { key: number; value: { name: string } };
}

const db = injectSynclane<Schema>();
db.watchAll('todos', { index: 'due', range: { lower: new Date() } }) satisfies Observable<readonly Todo[]>;
(await db.add('todos', { id: 'a', due: new Date(), list: 1 })) satisfies string;
// @ts-expect-error no such store
db.watch('missing', 'a');
// @ts-expect-error the index holds dates
db.watchAll('todos', { index: 'due', range: { lower: 1 } });
// @ts-expect-error an edit returns the whole document
db.update('todos', 'a', ({ id }) => ({ id }));
// @ts-expect-error no such store
provideSynclane<Schema>({ name: 'app', upgrade: (db) => db.createObjectStore('missing') });

createSynclane<Schema>({ name: 'app', sync: { url: '/api' } }) satisfies Synclane<Schema>;
// @ts-expect-error no such store
createSynclane<Schema>({ name: 'app', localStores: ['missing'] });
declare const backend: Backend;
createSynclane<Schema>({ name: 'app', sync: { backend, autoStart: false } });
// @ts-expect-error one or the other
createSynclane<Schema>({ name: 'app', sync: { url: '/api', backend } });
// @ts-expect-error neither
createSynclane<Schema>({ name: 'app', sync: { autoStart: false } });

(await db.get('todos', 'a')) satisfies Todo | undefined;
// @ts-expect-error there may be no such document
(await db.get('todos', 'a')) satisfies Todo;
// @ts-expect-error the key is a string
db.get('todos', 1);
(await db.getAll('todos', { index: 'due', offset: 1, filter: (todo) => todo.list })) satisfies Todo[];
// @ts-expect-error no such index
db.getAll('todos', { index: 'missing' });
db.watchCount('todos', { index: 'due', range: { upper: new Date() } }) satisfies Observable<number>;
// @ts-expect-error the index holds dates
db.watchCount('todos', { index: 'due', range: { upper: 1 } });

const pairs$ = db.watchAll('todos').pipe(db.withRelated('lists', (todo) => todo.list));
pairs$ satisfies Observable<readonly Pair<Todo, { name: string }>[]>;
// @ts-expect-error the related document may be missing
pairs$.subscribe(([[, list]]) => list.name);
// @ts-expect-error the related store's key is a number
db.watchAll('todos').pipe(db.withRelated('lists', (todo) => todo.id));

createSynclane<Schema>({
  name: 'app',
  sync: {
    url: '/api',
    currentAccount: () => undefined,
    conflict: (conflict) => (conflict.storeName === 'lists' ? conflict.remote.name : conflict.local.due),
    stores: { todos: { dates: ['due'], conflict: ({ local, remote }) => ({ ...remote, due: local.due }) } },
  },
});
// @ts-expect-error no such store
createSynclane<Schema>({ name: 'app', sync: { url: '/api', stores: { missing: {} } } });
provideSynclane<Schema>({
  name: 'app',
  // @ts-expect-error a list has no date
  sync: { backend, stores: { lists: { encode: (list) => list.due } } },
});
// @ts-expect-error it may be a list
createSynclane<Schema>({ name: 'app', sync: { url: '/api', conflict: ({ local }) => local.due } });

db.rejected$.subscribe(([change]) => {
  if (change.storeName !== 'todos') return change.key satisfies number;
  change.remote satisfies Todo | undefined;
  // @ts-expect-error the backend may have no copy
  change.remote satisfies Todo;
  return db.retryRejected(change.id, change.remote);
});
// @ts-expect-error no store holds that
db.retryRejected(1, { id: 'a' });
db.pendingDocuments$.subscribe(([{ storeName }]) => storeName satisfies 'todos' | 'lists');
await Promise.all([db.whenPulled(), db.whenPulled('todos'), db.resync(), db.resync('lists')]);
// @ts-expect-error no such store
db.whenPulled('missing');
// @ts-expect-error no such store
db.resync('missing');

// @ts-expect-error a row lacks a field
fakeSynclane<Schema>().conflict('todos', { id: 'a' });
fakeSynclane<Schema>({ todos: {} }) satisfies Synclane<Schema>;
// @ts-expect-error a row lacks a field
fakeSynclane<Schema>({ todos: { rows: [{ id: 'a' }] } });
