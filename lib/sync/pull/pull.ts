import {
  catchError,
  defer,
  EMPTY,
  filter,
  first,
  from,
  ignoreElements,
  merge,
  mergeMap,
  NEVER,
  share,
  skipWhile,
  Subject,
  tap,
  type Observable,
} from 'rxjs';
import { connectionOf } from '../../db/connection.js';
import { documentId } from '../../protocol/change.js';
import { concatMapByKey } from '../../ordering/concat-map-by-key.js';
import { textOf } from '../../protocol/keys.js';
import { groupCommit } from '../group-commit.js';
import type { Term } from '../term.js';
import { applyLive, parseTransaction, type Announced } from './apply-live.js';
import { connectFeed } from './feed.js';
import { poll, type OnPage } from './poll.js';
import { polling, type PollStep } from './polling.js';
import { createRaces, type Races } from './races.js';

export interface Pull {
  /** Polls every store, and follows the live feed, while subscribed. */
  run$: Observable<unknown>;
  races: Races;
  /** Asks for a poll of one store, or of all. */
  trigger(storeName?: string): void;
  /** Asks for a poll of one store, or of all, and emits how each ended. */
  now(storeName?: string): Observable<PollStep>;
}

export interface PullCallbacks {
  onfetchsuccess: OnPage;
  onfetcherror(error: never): unknown;
}

export function createPull(term: Term, wake$: Subject<void>, callbacks: PullCallbacks): Pull {
  const { db, settings, report, keyPaths } = term;
  const { backoff, scheduler } = settings;
  const races = createRaces();
  const triggers$ = new Subject<string | undefined>();
  const trigger = (storeName?: string): void => triggers$.next(storeName);
  const storeNames = [...keyPaths.keys()].filter(connectionOf(db).isSynced);

  function pollStore(storeName: string): Observable<PollStep> {
    let repeated = false;
    const poll$ = defer(async () => {
      const again = await poll(term, races, storeName, (...args) => callbacks.onfetchsuccess(...args));
      // Once in a row, or a document that is written all the time would keep the store polling.
      if ((repeated = again && !repeated)) trigger(storeName);
    });
    return polling(poll$, {
      interval: () => settings.fetchInterval,
      // Many stores back off faster, so that an outage costs about as many requests as with a few.
      backoff: (failures) => backoff(failures * Math.ceil(storeNames.length / 3)),
      trigger$: triggers$.pipe(filter((name = storeName) => name === storeName)),
      wake$,
      scheduler,
    }).pipe(
      tap((step) => {
        if (step === 'started') return report.started(storeName);
        if (step === 'ended') return report.passed(storeName) && wake$.next();
        report.failed(step.error, storeName);
        term.tell(() => callbacks.onfetcherror(step.error as never));
      }),
      share(),
    );
  }

  function followFeed(): Observable<unknown> {
    const source = '/_live';
    const items$ = new Subject<string>();
    const write = groupCommit(term.write);
    const giveUp = catchError((error: unknown) => {
      report.failed(error);
      return EMPTY;
    });
    const connection$ = connectFeed(settings).pipe(
      tap((item) => {
        if (item !== true) return items$.next(item);
        report.event({ type: 'connected' });
        if (report.passed(source)) wake$.next();
        // For what happened while the feed was closed.
        trigger();
      }),
    );
    return merge(
      items$.pipe(
        mergeMap((data) => defer(() => [parseTransaction(data)]).pipe(giveUp) as Observable<Announced>),
        filter(({ store, key }) => {
          const listed = settings.withoutKeyPath?.[store];
          // Such a value may have no fields to patch, and the backend knows only the text of its key.
          if (listed?.some((other) => textOf(other) === textOf(key))) trigger(store);
          return !listed && storeNames.includes(store);
        }),
        concatMapByKey(
          ({ store, key }) => documentId(store, key),
          (announced) => from(applyLive(term, write, races, announced)).pipe(giveUp),
        ),
      ),
      polling(connection$, { interval: () => backoff(1), backoff, trigger$: NEVER, wake$, scheduler }).pipe(
        tap((step) => typeof step === 'object' && report.failed(step.error, source)),
      ),
    );
  }

  const polls = new Map(storeNames.map((name) => [name, pollStore(name)]));
  return {
    run$: merge(...polls.values(), settings.live ? followFeed() : EMPTY),
    races,
    trigger,
    now: (storeName) =>
      merge(
        ...storeNames
          .filter((name) => name === (storeName ?? name))
          .map((name) =>
            polls.get(name)!.pipe(
              skipWhile((step) => step !== 'started'),
              first((step) => step !== 'started'),
            ),
          ),
        defer(() => [trigger(storeName)]).pipe(ignoreElements()),
      ),
  };
}
