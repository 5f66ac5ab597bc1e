import type { DBSchema, IDBPDatabase } from 'idb';
import { filter, merge, of, type Observable } from 'rxjs';
import { reread } from '../db/reread.js';
import { follow } from './follow.js';
import { ReadLog } from './read-log.js';
import { trackReads } from './track-reads.js';

/**
 * The results of `query`: now, and again after each commit that touches a key or range that its last run read.
 * Only reads through the `db` it is given count, and a write through that `db` is an error.
 *
 * @example
 * liveQuery(db, (db) => db.countFromIndex('todos', 'list', 'work')).subscribe(console.log);
 */
export function liveQuery<Schema extends DBSchema | unknown, T>(
  db: IDBPDatabase<Schema>,
  query: (db: IDBPDatabase<Schema>) => T | PromiseLike<T>,
): Observable<T> {
  return follow(db, (commits$) => {
    // Only the newest run matters: what it has yet to read, it will read as it is then.
    let reads = new ReadLog();
    async function run(): Promise<T> {
      reads = new ReadLog();
      return query(trackReads(db as IDBPDatabase, reads) as IDBPDatabase<Schema>);
    }
    const affecting$ = commits$.pipe(filter((commit) => reads.isAffectedBy(commit)));
    return merge(affecting$, of('first run')).pipe(reread(run));
  });
}
