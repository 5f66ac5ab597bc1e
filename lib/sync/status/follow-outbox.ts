import type { IDBPDatabase } from 'idb';
import { filter, merge, of, takeUntil, type Observable, type ObservableInput } from 'rxjs';
import type { Commit } from '../../db/commits.js';
import { connectionOf } from '../../db/connection.js';
import { reread } from '../../db/reread.js';

/** Reads at once, and again after each commit that matters. Completes when the database closes. */
export function followOutbox<T>(
  db: IDBPDatabase,
  matters: (commit: Commit) => boolean,
  read: () => ObservableInput<T>,
): Observable<T> {
  const { commits$, closed$ } = connectionOf(db);
  return merge(commits$.pipe(filter(matters)), of('first read')).pipe(reread(read), takeUntil(closed$));
}
