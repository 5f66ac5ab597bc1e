import type { IDBPDatabase } from 'idb';
import { Observable } from 'rxjs';
import type { Commit } from '../db/commits.js';
import { connectionOf } from '../db/connection.js';

/**
 * A query that lasts as long as its database: it completes on `db.close()`, and fails if the browser drops the
 * connection. `start` runs for each subscriber, and what it throws goes to that subscriber.
 */
export function follow<Schema, T>(
  db: IDBPDatabase<Schema>,
  start: (commits$: Observable<Commit>) => Observable<T>,
): Observable<T> {
  const { closed$, commits$ } = connectionOf(db);
  return new Observable((subscriber) => {
    const end = (error?: Error): void => (error ? subscriber.error(error) : subscriber.complete());
    subscriber.add(closed$.subscribe(end));
    if (!subscriber.closed) start(commits$).subscribe(subscriber);
  });
}
