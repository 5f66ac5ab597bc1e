import type { IDBPDatabase } from 'idb';
import { Observable, type Subscriber } from 'rxjs';
import { connectionOf, type Connection } from '../db/connection.js';

/**
 * A query that lasts as long as its database: it completes on `db.close()`, and fails if the browser drops the
 * connection. `start` runs for each subscriber, and what it throws goes to that subscriber.
 */
export function follow<Schema, T>(
  db: IDBPDatabase<Schema>,
  start: (subscriber: Subscriber<T>, commits$: Connection['commits$']) => void,
): Observable<T> {
  const { closed$, commits$ } = connectionOf(db);
  return new Observable((subscriber) => {
    subscriber.add(closed$.subscribe((error) => (error ? subscriber.error(error) : subscriber.complete())));
    if (!subscriber.closed) start(subscriber, commits$);
  });
}
