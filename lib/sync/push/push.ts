import {
  BehaviorSubject,
  combineLatest,
  defer,
  filter,
  finalize,
  first,
  interval,
  map,
  merge,
  of,
  Subscription,
  switchMap,
  tap,
  type Observable,
} from 'rxjs';
import { connectionOf } from '../../db/connection.js';
import { setUpPush } from '../../outbox/in-doubt.js';
import { documentId, type Change } from '../../protocol/change.js';
import type { Syncer } from '../documents/identity.js';
import { groupCommit, type Leadership } from '../leader/leadership.js';
import { attempt } from './attempt.js';
import { inLanes } from './lanes.js';
import { readOutbox } from './outbox-reader.js';
import type { Gate, Pusher, Tracked } from './pusher.js';
import { compacting } from './read.js';
import { createSender, ReadAhead } from './sender.js';
import { Slots } from './slots.js';

/** Finds the changes of a tab that died between its commit and announcing it. */
const RESCAN_INTERVAL = 10_000;

export interface Push {
  /** Pushes while subscribed. */
  run$: Observable<unknown>;
  /** Emits once, when every change has been pushed or waits for something. */
  idle$: Observable<unknown>;
}

function laneOf({ settings, report }: Leadership, change: Change): string | undefined {
  try {
    const lane = settings.laneOf?.(change);
    // As an object, so that it is no `documentId`.
    return lane == null ? undefined : JSON.stringify({ lane });
  } catch (error) {
    report.failed(error);
    return undefined;
  }
}

function reportDone({ report, signals }: Leadership, { order }: Tracked): void {
  if (!report.passed(order).backendIsBack) return;
  // It may have more to tell. The polls first, or one that was failing would run twice.
  signals.pollWanted$.next(undefined);
  signals.wake$.next();
}

export function createPush(leader: Syncer, gates: Gate[]): Push {
  const { db, settings } = leader;
  const { backoff, scheduler, concurrency, batchSize } = settings;
  const { wake$ } = leader.signals;
  const lifetime = new Subscription();
  // Where the backend assigns ids, a create that was read before a crash is looked for in two polls.
  const readAhead = new ReadAhead({ concurrency, mayGrow: !leader.identity.keepsIds });
  const extra = (): number => readAhead.extra;
  const slots = new Slots({ capacity: concurrency * batchSize, extra, backoff, scheduler }, lifetime);
  lifetime.add(slots.running$.pipe(filter((running) => running === 0)).subscribe(() => readAhead.cancel()));
  const sender = createSender(leader, readAhead, () => slots.hasBacklog());

  const reasonsToRead$ = merge(
    of('start'),
    wake$.pipe(tap(() => slots.forgetFailures())),
    interval(RESCAN_INTERVAL, scheduler),
    connectionOf(db).commits$.pipe(filter((commit) => !!commit.recorded)),
  );
  const { changes$, isReading$ } = readOutbox(leader, slots, reasonsToRead$);

  const pushAll = (pusher: Pusher): Observable<unknown> =>
    changes$.pipe(
      compacting(pusher),
      map((change): Tracked => ({
        order: change.id,
        document: documentId(change.storeName, change.key),
        lane: laneOf(leader, change),
        conflicts: 0,
        patience: 1,
      })),
      inLanes({
        attempt: (entry, overtaking) => attempt(pusher, entry, overtaking),
        slots,
        backoff,
        wake$,
        scheduler,
      }),
      tap((entry) => reportDone(leader, entry)),
    );

  const waits$ = new BehaviorSubject(0);
  function stayBusy(): () => void {
    waits$.next(waits$.value + 1);
    return () => waits$.next(waits$.value - 1);
  }

  async function createPusher(): Promise<Pusher> {
    const setup = await leader.writeEvenIfFull([], setUpPush);
    return {
      ...leader,
      ...setup,
      writeTogether: groupCommit(leader.writeEvenIfFull),
      sender,
      gates,
      stayBusy,
    };
  }

  return {
    run$: defer(createPusher).pipe(
      switchMap(pushAll),
      finalize(() => lifetime.unsubscribe()),
    ),
    idle$: combineLatest([isReading$, slots.running$, waits$]).pipe(
      first(([isReading, running, waits]) => !isReading && running === 0 && waits === 0),
    ),
  };
}
