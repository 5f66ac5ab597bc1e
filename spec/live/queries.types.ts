import type { Observable } from 'rxjs';
import {
  createComputedStore,
  update,
  type DBSchema,
  type IDBPDatabase,
  type Pair,
  type Synced,
} from '../../lib/index.js';
import { LiveQuery, liveQuery, watch, watchAll, watchCount, withRelated } from '../../lib/live/index.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(same: Same<Actual, Expected>): void };

interface Todo {
  id: number;
  title: string;
  due: Date;
}
interface Schema extends DBSchema {
  todos: { key: number; value: Todo; indexes: { due: Date; title: string } };
  titles: { key: number; value: string };
  settings: { key: string; value: boolean };
}
declare const db: IDBPDatabase<Schema>;
declare const untyped: IDBPDatabase;

const count$ = new LiveQuery(['todos'], () => db.count('todos'));
typeOf(count$).is<LiveQuery<number>>(true);
typeOf(count$.run()).is<Promise<number | undefined>>(true);
typeOf(count$.pipe()).is<Observable<number>>(true);

typeOf(liveQuery(db, (db) => db.getAll('todos'))).is<Observable<Todo[]>>(true);
// @ts-expect-error no such store
liveQuery(db, (db) => db.getAll('missing'));

typeOf(watch(db, 'todos', 1)).is<Observable<Todo | undefined>>(true);
// @ts-expect-error the key is a number
watch(db, 'todos', '1');

typeOf(watchAll(db, 'todos')).is<Observable<readonly Todo[]>>(true);
typeOf(watchAll(db, 'todos', { index: 'due', range: new Date() })).is<Observable<readonly Todo[]>>(true);
watchAll(db, 'todos', { range: 1, filter: (todo) => todo.title, compare: (a, b) => +a.due - +b.due });
watchAll(db, 'todos', { index: 'title', range: IDBKeyRange.lowerBound('a'), direction: 'prev', limit: 3 });
watchAll(untyped, 'any', { index: 'any', range: [1, 'a'], filter: (row) => row.anything });
// @ts-expect-error no such index
watchAll(db, 'todos', { index: 'missing' });
// @ts-expect-error the index holds dates
watchAll(db, 'todos', { index: 'due', range: 1 });
// @ts-expect-error without an index, the range is a primary key
watchAll(db, 'todos', { range: 'a' });
// @ts-expect-error no such field
watchAll(db, 'todos', { filter: (todo) => todo.missing });
// @ts-expect-error results are read-only
watchAll(db, 'todos').subscribe((todos) => todos.sort());

watchAll(db, 'todos', { offset: 20, limit: 10 });
// @ts-expect-error an offset is a number
watchAll(db, 'todos', { offset: '20' });

typeOf(watchCount(db, 'todos', { index: 'due', range: new Date() })).is<Observable<number>>(true);
// @ts-expect-error the index holds dates
watchCount(db, 'todos', { index: 'due', range: 1 });
// @ts-expect-error no such field
watchCount(db, 'todos', { filter: (todo) => todo.missing });

const todos$ = watchAll(db, 'todos');
const pairs$ = todos$.pipe(withRelated(db, 'titles', (todo) => todo.id));
typeOf(pairs$).is<Observable<readonly Pair<Todo, string>[]>>(true);
pairs$.subscribe(([[, title]]) => typeOf(title).is<string | undefined>(true));
pairs$.pipe(withRelated(db, 'settings', ([, title]) => title));
// @ts-expect-error no such store
todos$.pipe(withRelated(db, 'missing', (todo) => todo.id));
// @ts-expect-error the related store's key is a number
todos$.pipe(withRelated(db, 'titles', (todo) => todo.title));
// @ts-expect-error no such field
todos$.pipe(withRelated(db, 'titles', (todo) => todo.missing));

typeOf(update(db, 'todos', 1, (todo) => ({ ...todo, title: '' }))).is<Promise<boolean>>(true);
// @ts-expect-error an edit returns the whole document
update(db, 'todos', 1, ({ id }) => ({ id }));
// @ts-expect-error an edit cannot be async
update(db, 'todos', 1, async (todo) => todo);
// @ts-expect-error the key is a number
update(db, 'todos', '1', (todo) => todo);

const synced: Synced<Todo> = { id: 1, title: '', due: new Date() };
typeOf(synced.version).is<number | undefined>(true);
typeOf(synced.updatedAt).is<string | number | undefined>(true);
typeOf(synced.remoteId).is<string | number | undefined>(true);
declare const dated: Synced<{ updatedAt?: string }>;
typeOf(dated.updatedAt).is<string | undefined>(true);
// @ts-expect-error no such field
void synced.createdAt;

void createComputedStore(db, 'titles', 'todos', ['settings'], async (tx, change) => {
  if (change.storeName === 'settings') typeOf(change.key).is<string>(true);
  else if (change.operation !== 'delete') typeOf(change.value).is<Todo>(true);
  // @ts-expect-error the store holds strings
  await tx.objectStore('titles').put(1, 1);
});
