import type { IDBPDatabase } from 'idb';
import {
  combineLatest,
  concat,
  defer,
  distinctUntilChanged,
  ignoreElements,
  map,
  takeUntil,
  type Observable,
} from 'rxjs';
import { touchesChanges } from '../../db/commits.js';
import { connectionOf } from '../../db/connection.js';
import { countChangesOf, listChanges } from '../../outbox/changes.js';
import { documentId, type DocumentKey } from '../../protocol/change.js';
import { isEqual } from '../../protocol/values.js';
import { wait } from '../options/backoff.js';
import type { PendingDocument } from './events.js';
import { followOutbox, type Participant } from './participant.js';
import { LISTED_DOCUMENTS, type Failures } from './progress.js';
import { watchLeader } from './watch-status.js';

/** Milliseconds between two readings, so that a list on screen does not slow the push. */
const PAUSE = 100;

interface Waiting extends DocumentKey {
  oldestId: number;
  changes: number;
}

async function readWaiting(db: IDBPDatabase): Promise<Waiting[]> {
  const documents = new Map<string, Omit<Waiting, 'changes'>>();
  let page = await listChanges(db, 0, LISTED_DOCUMENTS);
  while (page.length) {
    for (const { id, storeName, key } of page) {
      const name = documentId(storeName, key);
      if (!documents.has(name)) documents.set(name, { storeName, key, oldestId: id });
    }
    const needsMore = page.length === LISTED_DOCUMENTS && documents.size < LISTED_DOCUMENTS;
    page = needsMore ? await listChanges(db, page.at(-1)!.id, LISTED_DOCUMENTS) : [];
  }
  const oldest = [...documents.values()].slice(0, LISTED_DOCUMENTS);
  const counted = await Promise.all(
    oldest.map(async (document) => ({ ...document, changes: await countChangesOf(db, document) })),
  );
  return counted.filter(({ changes }) => changes > 0);
}

const describe = ({ oldestId, ...document }: Waiting, failures: Failures): PendingDocument => ({
  ...document,
  attempts: 0,
  ...failures.get(oldestId),
});

/** The outbox's oldest documents, with what the leader has said of their attempts. */
export function watchPendingDocuments(participant: Participant): Observable<PendingDocument[]> {
  const { db, settings } = participant;
  const pause$ = wait(PAUSE, settings.scheduler).pipe(ignoreElements());
  const waiting$ = followOutbox(db, touchesChanges, () =>
    concat(
      defer(() => readWaiting(db)),
      pause$,
    ),
  );
  return combineLatest([waiting$, watchLeader(participant)]).pipe(
    map(([waiting, { failures }]) => waiting.map((document) => describe(document, failures))),
    distinctUntilChanged((a, b) => isEqual(a, b)),
    takeUntil(connectionOf(db).closed$),
  );
}
