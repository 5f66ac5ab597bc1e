import {
  BehaviorSubject,
  filter,
  firstValueFrom,
  ignoreElements,
  merge,
  Subject,
  takeUntil,
  tap,
  type Observable,
} from 'rxjs';
import { reread } from '../../db/reread.js';
import type { PendingChange } from '../../document/change.js';
import { listChanges } from '../../outbox/changes.js';
import type { Leadership } from '../leader/leadership.js';
import type { Slots } from './slots.js';

/** The outbox is read in pages, and only while there is room, so that memory does not grow with it. */
const PAGE_SIZE = 250;

export interface OutboxReader {
  /** Every pending change once, oldest first. */
  changes$: Observable<PendingChange>;
  /** False when all is read, and also while it waits for room. */
  isReading$: Observable<boolean>;
}

/** Reads on from the last change whenever `trigger$` emits. */
export function readOutbox(
  { db, ended$ }: Pick<Leadership, 'db' | 'ended$'>,
  slots: Slots,
  trigger$: Observable<unknown>,
): OutboxReader {
  const changes$ = new Subject<PendingChange>();
  const isReading$ = new BehaviorSubject(true);
  const room$ = slots.running$.pipe(
    filter(() => slots.hasRoom()),
    takeUntil(ended$),
  );
  let lastId = 0;
  let isWantedAgain = false;

  async function readToEnd(): Promise<void> {
    for (;;) {
      isWantedAgain = false;
      isReading$.next(true);
      const page = await listChanges(db, lastId, PAGE_SIZE);
      for (const change of page) {
        lastId = change.id;
        changes$.next(change);
      }
      const hasMore = page.length === PAGE_SIZE;
      isReading$.next((hasMore || isWantedAgain) && slots.hasRoom());
      if (!hasMore) return;
      await firstValueFrom(room$);
    }
  }

  const reading$ = trigger$.pipe(
    tap(() => (isWantedAgain = true)),
    reread(readToEnd),
    ignoreElements(),
  );
  return { changes$: merge(changes$, reading$), isReading$ };
}
