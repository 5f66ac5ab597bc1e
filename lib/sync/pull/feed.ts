import {
  concatMap,
  filter,
  first,
  ignoreElements,
  map,
  merge,
  NEVER,
  of,
  ReplaySubject,
  Subject,
  switchMap,
  takeUntil,
  window,
  tap,
  type Observable,
} from 'rxjs';
import type { FeedEvent } from '../../backend/backend.js';
import { concatMapByKey } from '../../ordering/concat-map-by-key.js';
import { documentId } from '../../protocol/change.js';
import { fromWireKey, textOf } from '../../protocol/keys.js';
import type { LiveTransaction } from '../../protocol/wire.js';
import { groupCommit } from '../leader/group-commit.js';
import type { Leadership } from '../leader/leadership.js';
import { pollEndsOf } from '../signals.js';
import { applyTransaction, type Announced } from './apply-transaction.js';
import { polling } from './polling.js';

/** The feed's name among the things that can fail. */
const FEED = '/feed';

/** Connects again and again, and emits every transaction. */
function transactions(
  { backend, settings, report, signals, polledStores }: Leadership,
  onOpen: () => void,
): Observable<LiveTransaction> {
  const { backoff, scheduler } = settings;
  const transactions$ = new Subject<LiveTransaction>();

  function hear(event: FeedEvent): void {
    if (event.type === 'transaction') return transactions$.next(event.transaction);
    if (event.type === 'unreadable') return report.failed(new Error(event.message));
    onOpen();
    report.event({ type: 'connected' });
    if (report.passed(FEED).backendIsBack) signals.wake$.next();
    // For what happened while the feed was closed.
    signals.pollWanted$.next(undefined);
  }

  const timing = { interval: () => backoff(1), backoff, trigger$: NEVER, wake$: signals.wake$, scheduler };
  const connecting$ = polling(
    backend.feed(polledStores).pipe(tap(hear), takeUntil(signals.resyncAsked$)),
    timing,
  ).pipe(
    tap((step) => {
      if (typeof step === 'object') report.failed(step.error, FEED);
    }),
    ignoreElements(),
  );
  return merge(transactions$, connecting$);
}

/** Applies other clients' writes as they happen: in order within a document, in parallel across documents. */
export function followFeed(leader: Leadership): Observable<unknown> {
  const { settings, report, signals, polledStores } = leader;
  const write = groupCommit(leader.write);

  // A value of `withoutKeyPath` may have no fields to patch, and only the backend knows what `params` select.
  // Nor can a patch be applied to what the app's `decode` has made, or to this device's keys.
  function isPatched(store: string): boolean {
    const { params, decode } = settings.storeOf(store);
    return (
      !settings.withoutKeyPath[store] &&
      !params &&
      !decode &&
      !settings.backend.assignsIds &&
      !settings.backend.unversioned
    );
  }

  function pollUnlessPatched({ store, key }: Announced): void {
    // The backend knows only the text of a listed key.
    const isHeldHere =
      settings.withoutKeyPath[store]?.some((listed) => textOf(listed) === textOf(key)) ?? true;
    if (!isPatched(store) && isHeldHere) signals.pollWanted$.next(store);
  }

  // After a restore, a transaction could replace a copy that the backend has lost before a poll has listed it.
  const firstPolls = new Map<string, Observable<unknown>>();
  function awaitFirstPolls(): void {
    for (const store of polledStores) {
      const polled$ = new ReplaySubject<unknown>(1);
      pollEndsOf(signals, store)
        .pipe(
          first((step) => step === 'ended'),
          takeUntil(leader.ended$),
        )
        .subscribe(polled$);
      firstPolls.set(store, polled$);
    }
  }
  const whenSafe = (store: string): Observable<unknown> =>
    (leader.givesCheckpoints.get(store) ? firstPolls.get(store) : undefined) ?? of('now');

  const apply = (announced: Announced): Observable<unknown> =>
    whenSafe(announced.store).pipe(
      concatMap(() =>
        applyTransaction(leader, write, announced).catch((error: unknown) => report.failed(error)),
      ),
    );

  return transactions(leader, awaitFirstPolls).pipe(
    map((transaction): Announced => ({ ...transaction, key: fromWireKey(transaction.key)! })),
    tap(pollUnlessPatched),
    filter(({ store }) => polledStores.includes(store) && isPatched(store)),
    // A resync drops what still waits in the lanes.
    window(signals.resyncAsked$),
    switchMap(concatMapByKey(({ store, key }: Announced) => documentId(store, key), apply)),
  );
}
