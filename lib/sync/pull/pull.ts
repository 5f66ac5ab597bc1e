import { defer, EMPTY, filter, merge, tap, type Observable } from 'rxjs';
import type { SyncError } from '../../backend/sync-error.js';
import { connectionOf } from '../../db/connection.js';
import { RECORDS } from '../../outbox/records.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import type { Syncer } from '../documents/identity.js';
import type { PollStep } from '../leader/signals.js';
import { AppliedPages } from './applied-pages.js';
import { followFeed } from './feed.js';
import { pollKeys } from './keyed-poll.js';
import { pollPages } from './paged-poll.js';
import { polling } from './polling.js';
import type { PollResult } from './store-page.js';

/** With more stores than this, polls back off faster, so that an outage costs about as many requests. */
const FEW_STORES = 3;
/** Polls in quick succession share one note, which costs a commit. */
const NOTING_INTERVAL = 1000;

function reportStep({ report, signals, tell, callbacks }: Syncer, storeName: string, step: PollStep): void {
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

async function poll(syncer: Syncer, storeName: string, applied: AppliedPages): Promise<PollResult> {
  const { db, settings } = syncer;
  // This tab or another may have made it a computed store by now.
  if (!connectionOf(db).isSynced(storeName) || (await RECORDS.computed.find(db, storeName)) !== undefined)
    return {};
  const keys = settings.withoutKeyPath[storeName];
  return keys ? pollKeys(syncer, storeName, keys) : pollPages(syncer, storeName, applied);
}

/** For `whenPulled`, of which the other tabs must hear, and for `lastSyncAt`. */
async function notePolled(tx: OutboxTransaction, storeName: string, at: number): Promise<void> {
  if ((await RECORDS.pulledAt.get(tx, storeName)) === undefined) tx.journal.bookkeepingChanged();
  await RECORDS.pulledAt.set(tx, [storeName], at);
}

function pollStore(syncer: Syncer, storeName: string): Observable<PollStep> {
  const { settings, signals, polledStores } = syncer;
  const applied = new AppliedPages(syncer, storeName);
  let notedAt: number | undefined;
  const poll$ = defer(async () => {
    const first = await poll(syncer, storeName, applied);
    // Only once more, or a document that is written all the time would keep the store polling.
    const { clash } = first.needsPoll ? await poll(syncer, storeName, applied) : first;
    syncer.report.clashed(storeName, clash);
    const now = settings.scheduler.now();
    if (notedAt === undefined || Math.abs(now - notedAt) >= NOTING_INTERVAL) {
      notedAt = now;
      // With the quota full, the poll has still succeeded, and a change may be waiting for that.
      await syncer.write([], (tx) => notePolled(tx, storeName, now)).catch(() => {});
    }
  });
  let wasForbidden = false;
  /** Whether the other stores are closed too tells a missing right from an expired session. */
  function askOthersIfForbidden(step: PollStep): void {
    if (step === 'started') return;
    const isForbidden = step !== 'ended' && !!(step.error as SyncError | undefined)?.forbidden;
    if (isForbidden && !wasForbidden)
      for (const other of polledStores)
        if (other !== storeName && !syncer.report.isFailing(other)) signals.pollWanted$.next(other);
    wasForbidden = isForbidden;
  }
  return polling(poll$, {
    interval: () => settings.storeOf(storeName).fetchInterval,
    backoff: (failures) => settings.backoff(failures * Math.ceil(polledStores.length / FEW_STORES)),
    trigger$: signals.pollWanted$.pipe(filter((wanted) => wanted === undefined || wanted === storeName)),
    wake$: signals.wake$,
    scheduler: settings.scheduler,
  }).pipe(
    tap((step) => reportStep(syncer, storeName, step)),
    tap(askOthersIfForbidden),
  );
}

/** Polls every store, each in a stream of its own, and follows the live feed, while subscribed. */
export const pull = (syncer: Syncer): Observable<unknown> =>
  merge(
    ...syncer.polledStores.map((storeName) => pollStore(syncer, storeName)),
    syncer.settings.live ? followFeed(syncer) : EMPTY,
  );
