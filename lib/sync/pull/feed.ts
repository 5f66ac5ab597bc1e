import {
  concatMap,
  filter,
  ignoreElements,
  map,
  merge,
  NEVER,
  Subject,
  switchMap,
  takeUntil,
  tap,
  window,
  type Observable,
} from 'rxjs';
import type { FeedEvent, Viewed } from '../../backend/backend.js';
import { concatMapByKey } from '../../ordering/concat-map-by-key.js';
import { documentId } from '../../protocol/change.js';
import { fromWireKey, textOf } from '../../protocol/keys.js';
import type { LiveTransaction } from '../../protocol/wire.js';
import { groupCommit } from '../leader/group-commit.js';
import type { Leadership } from '../leader/leadership.js';
import type { Settings } from '../options/settings.js';
import { FEED } from '../status/reporter.js';
import { applyTransaction, type Announced } from './apply-transaction.js';
import { trackFirstPolls } from './first-polls.js';
import { polling } from './polling.js';

/** Connects again and again, and emits every transaction. */
function transactions(
  { backend, settings, report, signals, polledStores }: Leadership,
  onOpen: () => void,
): Observable<LiveTransaction & Viewed> {
  const { backoff, scheduler } = settings;
  const transactions$ = new Subject<LiveTransaction & Viewed>();
  let view: string | undefined;

  function hear(event: FeedEvent): void {
    if (event.type === 'transaction') return transactions$.next({ ...event.transaction, view });
    if (event.type === 'unreadable') return report.failed(new Error(event.message));
    view = event.view;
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

/** Whether a store's rows can follow the feed's patches. If not, a transaction starts a poll instead. */
function isPatched({ withoutKeyPath, storeOf, backend }: Settings, storeName: string): boolean {
  const { params, decode } = storeOf(storeName);
  // A listed key's value may have no fields, and only the backend knows what `params` select.
  if (withoutKeyPath[storeName] || params) return false;
  const rowsDifferFromJson = decode !== undefined || backend.assignsIds || backend.unversioned;
  return !rowsDifferFromJson;
}

/** Applies other clients' writes as they happen: in order within a document, in parallel across documents. */
export function followFeed(leader: Leadership): Observable<unknown> {
  const { settings, report, signals, polledStores } = leader;
  const write = groupCommit(leader.write);
  const firstPolls = trackFirstPolls(leader);

  function pollUnlessPatched({ store, key }: Announced): void {
    // The backend knows only the text of a listed key.
    const isHeldHere =
      settings.withoutKeyPath[store]?.some((listed) => textOf(listed) === textOf(key)) ?? true;
    if (!isPatched(settings, store) && isHeldHere) signals.pollWanted$.next(store);
  }

  const apply = (announced: Announced): Observable<unknown> =>
    firstPolls
      .whenDone(announced.store)
      .pipe(
        concatMap(() =>
          applyTransaction(leader, write, announced).catch((error: unknown) => report.failed(error)),
        ),
      );

  return transactions(leader, firstPolls.awaitAnew).pipe(
    map((transaction): Announced => ({ ...transaction, key: fromWireKey(transaction.key)! })),
    tap(pollUnlessPatched),
    filter(({ store }) => polledStores.includes(store) && isPatched(settings, store)),
    // A resync drops what still waits in the lanes.
    window(signals.resyncAsked$),
    switchMap(concatMapByKey(({ store, key }: Announced) => documentId(store, key), apply)),
  );
}
