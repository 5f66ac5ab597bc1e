import { defer, EMPTY, filter, merge, tap, type Observable } from 'rxjs';
import type { SyncError } from '../../backend/sync-error.js';
import type { Leadership } from '../leader/leadership.js';
import type { PollStep } from '../leader/signals.js';
import { AppliedPages } from './applied-pages.js';
import { followFeed } from './feed.js';
import { notePolled, poll } from './poll.js';
import { polling } from './polling.js';

/** With more stores than this, polls back off faster, so that an outage costs about as many requests. */
const FEW_STORES = 3;
/** Polls in quick succession share one note, which costs a commit. */
const NOTING_INTERVAL = 1000;

function reportStep(
  { report, signals, tell, callbacks }: Leadership,
  storeName: string,
  step: PollStep,
): void {
  if (step === 'started') {
    report.started(storeName);
  } else if (step === 'ended') {
    if (report.passed(storeName).backendIsBack) signals.wake$.next();
  } else {
    report.failed(step.error, storeName);
    tell(() => callbacks.onfetcherror(step.error as SyncError));
  }
  signals.polls$.next({ storeName, step });
}

function pollStore(leader: Leadership, storeName: string): Observable<PollStep> {
  const { settings, signals, polledStores } = leader;
  const applied = new AppliedPages(leader, storeName);
  let isFollowUp = false;
  let notedAt: number | undefined;
  const poll$ = defer(async () => {
    const { copyAwaitsPoll = false, clash } = await poll(leader, storeName, applied);
    leader.report.clashed(storeName, clash);
    const now = settings.scheduler.now();
    if (notedAt === undefined || Math.abs(now - notedAt) >= NOTING_INTERVAL) {
      notedAt = now;
      await notePolled(leader, storeName);
    }
    // Once in a row, or a document that is written all the time would keep the store polling.
    isFollowUp = copyAwaitsPoll && !isFollowUp;
    if (isFollowUp) signals.pollWanted$.next(storeName);
  });
  return polling(poll$, {
    interval: () => settings.storeOf(storeName).fetchInterval,
    backoff: (failures) => settings.backoff(failures * Math.ceil(polledStores.length / FEW_STORES)),
    trigger$: signals.pollWanted$.pipe(filter((wanted) => wanted === undefined || wanted === storeName)),
    wake$: signals.wake$,
    scheduler: settings.scheduler,
  }).pipe(tap((step) => reportStep(leader, storeName, step)));
}

/** Polls every store, each in a stream of its own, and follows the live feed, while subscribed. */
export const pull = (leader: Leadership): Observable<unknown> =>
  merge(
    ...leader.polledStores.map((storeName) => pollStore(leader, storeName)),
    leader.settings.live ? followFeed(leader) : EMPTY,
  );
