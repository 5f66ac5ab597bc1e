import type { Observable } from 'rxjs';
import { createComputedStore, type DBSchema, type IDBPDatabase } from '../../lib/index.js';
import { LiveQuery, liveQuery, watch, watchAll } from '../../lib/live/index.js';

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

void createComputedStore(db, 'titles', 'todos', ['settings'], async (tx, change) => {
  if (change.storeName === 'settings') typeOf(change.key).is<string>(true);
  else if (change.operation !== 'delete') typeOf(change.value).is<Todo>(true);
  // @ts-expect-error the store holds strings
  await tx.objectStore('titles').put(1, 1);
});
