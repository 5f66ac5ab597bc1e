import type { Observable } from 'rxjs';
import { injectSynclane, provideSynclane, type Synclane } from '../../lib/angular/index.js';
import type { DBSchema } from '../../lib/index.js';
import { fakeSynclane } from '../../lib/testing/index.js';

interface Todo {
  id: string;
  due: Date;
}
interface Schema extends DBSchema {
  todos: { key: string; value: Todo; indexes: { due: Date } };
}

const db = injectSynclane<Schema>();
db.watchAll('todos', { index: 'due', range: { lower: new Date() } }) satisfies Observable<readonly Todo[]>;
(await db.add('todos', { id: 'a', due: new Date() })) satisfies string;
// @ts-expect-error no such store
db.watch('missing', 'a');
// @ts-expect-error the index holds dates
db.watchAll('todos', { index: 'due', range: { lower: 1 } });
// @ts-expect-error an edit returns the whole document
db.update('todos', 'a', ({ id }) => ({ id }));
// @ts-expect-error no such store
provideSynclane<Schema>({ name: 'app', upgrade: (db) => db.createObjectStore('missing') });

fakeSynclane<Schema>({ todos: {} }) satisfies Synclane<Schema>;
// @ts-expect-error a row lacks a field
fakeSynclane<Schema>({ todos: { rows: [{ id: 'a' }] } });
