import type { IDBPDatabase } from 'idb';
import { concat, concatMap, defer, distinctUntilChanged, filter, firstValueFrom, ignoreElements } from 'rxjs';
import { of, tap, type Observable, type SchedulerLike } from 'rxjs';
import { touchesChanges, type Commit } from '../../db/commits.js';
import { countChanges, oldestChangeId } from '../../outbox/changes.js';
import { RECORDS } from '../../outbox/records.js';
import { documentId, isSameDocument, type DocumentKey } from '../../protocol/change.js';
import { wait } from '../options/backoff.js';
import { followOutbox } from './participant.js';

/** Counting takes linear time and holds up the push, so a longer outbox is counted less often. */
const COUNTED_FREELY = 200;
const CHANGES_PER_MS_OF_REST = 20;

const isAbout = (commit: Commit, id: string): boolean => commit.pending?.has(id) ?? touchesChanges(commit);

export const hasChanges = async (db: IDBPDatabase, document: DocumentKey): Promise<boolean> =>
  (await oldestChangeId(db, document)) !== undefined;

export function watchHasChanges(db: IDBPDatabase, document: DocumentKey): Observable<boolean> {
  const id = documentId(document.storeName, document.key);
  return followOutbox(
    db,
    (commit) => isAbout(commit, id),
    () => hasChanges(db, document),
  ).pipe(distinctUntilChanged());
}

export function watchPendingCount(db: IDBPDatabase, scheduler: SchedulerLike): Observable<number> {
  function thenRest(count: number): Observable<number> {
    if (count <= COUNTED_FREELY) return of(count);
    return concat(of(count), wait(count / CHANGES_PER_MS_OF_REST, scheduler).pipe(ignoreElements()));
  }
  return followOutbox(db, touchesChanges, () => defer(() => countChanges(db)).pipe(concatMap(thenRest)));
}

/** Resolves once a document has no pending changes. Rejects if one of them was rejected or cleared on the way. */
export async function whenPushed(db: IDBPDatabase, document: DocumentKey): Promise<void> {
  const id = documentId(document.storeName, document.key);
  let firstChangeId: number | undefined;
  let cleared = false;

  function matters(commit: Commit): boolean {
    if (commit.cleared) cleared = true;
    return cleared || isAbout(commit, id);
  }
  const drained$ = followOutbox(db, matters, () => oldestChangeId(db, document)).pipe(
    tap((oldest) => (firstChangeId ??= oldest)),
    filter((oldest) => oldest === undefined || cleared),
  );
  const end = await firstValueFrom(drained$, { defaultValue: 'closed' });

  if (end === 'closed') throw new Error(`The database closed before ${id} was pushed`);
  if (firstChangeId === undefined) return;
  if (cleared) throw new Error(`clear() dropped the changes of ${id}`);
  const rejected = (await RECORDS.rejected.findAll(db)).find(
    (change) =>
      change.cause.reason !== 'lost' && change.id >= firstChangeId! && isSameDocument(change, document),
  );
  if (rejected) throw new Error(rejected.cause.message, { cause: rejected });
}
