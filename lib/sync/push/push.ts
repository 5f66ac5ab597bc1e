import {
  BehaviorSubject,
  combineLatest,
  defer,
  filter,
  first,
  interval,
  merge,
  Observable,
  of,
  Subject,
  Subscription,
  switchMap,
  tap,
} from 'rxjs';
import { connectionOf } from '../../db/connection.js';
import { reread } from '../../db/reread.js';
import { OUTBOX } from '../../db/schema.js';
import { documentId, type Change } from '../../protocol/change.js';
import type { Pull } from '../pull/pull.js';
import type { Term } from '../term.js';
import { createAttempt, type PushCallbacks } from './attempt.js';
import { setUpPush } from './claim.js';
import { createGate } from './gate.js';
import { inLanes, type Entry } from './lanes.js';

/** The outbox is read in pages, and only while the gate has room, so that memory does not grow with it. */
const PAGE_SIZE = 250;
/** Finds the changes of a tab that died between its commit and announcing it. */
const RESCAN_INTERVAL = 10_000;

export interface Push {
  /** Pushes while subscribed. */
  run$: Observable<unknown>;
  /** Emits once, when every change has been pushed or waits for something. */
  rested$: Observable<unknown>;
}

export function createPush(term: Term, wake$: Subject<void>, pull: Pull, callbacks: PushCallbacks): Push {
  const { db, settings, report } = term;
  const { backoff, scheduler, concurrency, batchSize } = settings;
  const lifetime = new Subscription();
  // An attempt reads before its request and writes after it. Spare attempts keep the requests going meanwhile.
  // There are none for `concurrency: 1`, since a spare could overtake the next change of the document in flight.
  const spare = concurrency > 1 ? concurrency : 0;
  const gate = createGate({ capacity: concurrency * batchSize, spare, backoff, scheduler }, lifetime);
  const reading$ = new BehaviorSubject(true);
  const entries$ = new Subject<Entry>();
  let last = 0;
  let wanted = false;

  function laneOf(change: Change): string | undefined {
    try {
      const lane = settings.laneOf?.(change);
      // As an object, so that it is no `documentId`.
      return lane == null ? undefined : JSON.stringify({ lane });
    } catch (error) {
      report.failed(error);
    }
  }

  async function readOutbox(): Promise<void> {
    for (let more = true; more;) {
      wanted = false;
      reading$.next(true);
      const range = IDBKeyRange.lowerBound(last, true);
      const { store, done } = db.transaction(OUTBOX);
      const [ids, changes] = await Promise.all([
        store.getAllKeys(range, PAGE_SIZE),
        store.getAll(range, PAGE_SIZE),
        done,
      ]);
      changes.forEach((change: Change, i) => {
        last = ids[i] as number;
        entries$.next({
          order: last,
          document: documentId(change.storeName, change.key),
          lane: laneOf(change),
        });
      });
      more = ids.length === PAGE_SIZE;
      // Without room, the gate is busy or waits: either way, reading is not what `rested$` waits for.
      reading$.next((more || wanted) && gate.hasRoom());
      if (more) await term.first(gate.running$.pipe(filter(gate.hasRoom)));
    }
  }

  const rescan$ = merge(
    of(0),
    wake$.pipe(tap(gate.reset)),
    interval(RESCAN_INTERVAL, scheduler),
    connectionOf(db).commits$.pipe(filter((commit) => !!commit.recorded)),
  );

  return {
    run$: defer(() => setUpPush(term)).pipe(
      switchMap((setup) => {
        const once = createAttempt(term, setup, pull, callbacks);
        return merge(
          new Observable(() => lifetime),
          entries$.pipe(
            inLanes({ attempt: once, gate, backoff, wake$, scheduler }),
            tap(({ order }) => {
              if (!report.passed(order)) return;
              // The backend is back, perhaps with news. The polls first, or one that was failing would run twice.
              pull.trigger();
              wake$.next();
            }),
          ),
          rescan$.pipe(
            tap(() => (wanted = true)),
            reread(readOutbox),
          ),
        );
      }),
    ),
    rested$: combineLatest([reading$, gate.running$]).pipe(
      first(([reading, running]) => !reading && !running),
    ),
  };
}
