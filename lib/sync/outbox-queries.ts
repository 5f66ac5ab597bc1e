import type { IDBPDatabase } from 'idb';
import {
  concat,
  concatMap,
  defer,
  distinctUntilChanged,
  EMPTY,
  filter,
  firstValueFrom,
  ignoreElements,
  merge,
  of,
  takeUntil,
  tap,
  type Observable,
  type ObservableInput,
  type SchedulerLike,
} from 'rxjs';
import { touches, type Commit } from '../db/commits.js';
import { connectionOf } from '../db/connection.js';
import { reread } from '../db/reread.js';
import { BY_DOCUMENT, OFFSETS, OUTBOX, startingWith } from '../db/schema.js';
import { documentId, type RejectedChange } from '../protocol/change.js';
import { wait } from './wait.js';

/** Reads at once, and again after each commit that matters. Completes when the database closes. */
function following<T>(
  db: IDBPDatabase,
  matters: (commit: Commit) => boolean,
  read: () => ObservableInput<T>,
): Observable<T> {
  const { commits$, closed$ } = connectionOf(db);
  return merge(commits$.pipe(filter(matters)), of(0)).pipe(reread(read), takeUntil(closed$));
}

/** The id of a document's oldest pending change. */
export const oldestChange = (
  db: IDBPDatabase,
  storeName: string,
  key: IDBValidKey,
): Promise<number | undefined> =>
  db.getKeyFromIndex(OUTBOX, BY_DOCUMENT, [storeName, key]) as Promise<number | undefined>;

const isAbout = (storeName: string, key: IDBValidKey): ((commit: Commit) => boolean) => {
  const id = documentId(storeName, key);
  return (commit) => commit.pending?.has(id) ?? touches(commit, OUTBOX);
};

export const isPending = (db: IDBPDatabase, storeName: string, key: IDBValidKey): Observable<boolean> =>
  following(db, isAbout(storeName, key), async () => !!(await oldestChange(db, storeName, key))).pipe(
    distinctUntilChanged(),
  );

export const pendingCount = (db: IDBPDatabase, scheduler: SchedulerLike): Observable<number> =>
  following(
    db,
    (commit) => touches(commit, OUTBOX),
    () =>
      defer(() => db.count(OUTBOX)).pipe(
        // Counting takes linear time and holds up the push, so a long outbox is counted less often.
        concatMap((count) =>
          concat(of(count), count > 200 ? wait(count / 20, scheduler).pipe(ignoreElements()) : EMPTY),
        ),
      ),
  );

const readRejected = (db: IDBPDatabase): Promise<RejectedChange[]> =>
  db.getAll(OFFSETS, startingWith('rejected'));

export const rejectedChanges = (db: IDBPDatabase): Observable<RejectedChange[]> =>
  following(
    db,
    (commit) => touches(commit, OFFSETS),
    () => readRejected(db),
  ).pipe(distinctUntilChanged((a, b) => a.length === b.length && a.every(({ id }, i) => id === b[i].id)));

/** Resolves once a document has no pending changes. Rejects if one of them was rejected or cleared on the way. */
export async function whenPushed(db: IDBPDatabase, storeName: string, key: IDBValidKey): Promise<void> {
  const id = documentId(storeName, key);
  const isRelevant = isAbout(storeName, key);
  let since: number | undefined;
  let cleared = false;

  const drained$ = following(
    db,
    (commit) => (cleared ||= !!commit.cleared) || isRelevant(commit),
    () => oldestChange(db, storeName, key),
  ).pipe(
    tap((oldest) => (since ??= oldest)),
    filter((oldest) => !oldest || cleared),
  );
  const closed = (await firstValueFrom(drained$, { defaultValue: null })) === null;
  if (closed) throw new Error(`The database closed before ${id} was pushed`);
  if (!since) return;
  if (cleared) throw new Error(`clear() dropped the changes of ${id}`);
  const rejected = (await readRejected(db)).find(
    (change) => change.id >= since! && documentId(change.storeName, change.key) === id,
  );
  if (rejected) throw new Error(rejected.cause.message, { cause: rejected });
}
