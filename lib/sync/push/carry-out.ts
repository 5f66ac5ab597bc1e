// Stores what follows from a verdict, and says when the change's next attempt is due.
import { concatMap, EMPTY, finalize, first, map, merge, of, take, takeUntil } from 'rxjs';
import type { Observable, ObservableInput } from 'rxjs';
import type { Answer } from '../../document/state.js';
import { noteAnswer } from '../documents/answers.js';
import { applyEvent, type Applied } from '../documents/apply.js';
import type { Verdict, Waiting } from '../documents/verdict.js';
import { askForPolls, pollEndsOf } from '../leader/signals.js';
import { wait } from '../options/backoff.js';
import type { PollWait } from '../status/events.js';
import { forApp } from './ask-app.js';
import type { Outcome } from './lanes.js';
import { orBackOff, type Attempt, type Pusher } from './pusher.js';

/** Further conflicts of one change wait their backoff, so that two clients cannot outbid each other for ever. */
const IMMEDIATE_RESENDS = 3;
/** How long `syncNow()` waits for a conflict function. One that takes longer is waiting for the user. */
const PATIENCE = 1000;
/** Where no store is polled, this much time stands in for a poll that shows that a deployment is over. */
const WAIT_WITHOUT_POLLS = 30_000;

export async function carryOut(pusher: Pusher, attempt: Attempt, verdict: Verdict): Promise<Outcome> {
  if (verdict.is === 'failed') throw verdict.error;
  if (verdict.is === 'wait') return beginWait(pusher, attempt, verdict);
  const applied = await store(pusher, attempt, verdict);
  if (verdict.is === 'conflict') return afterConflict(pusher, attempt, applied);
  if (verdict.is === 'done') {
    const { operation, storeName, key } = attempt.change;
    pusher.report.event({ type: 'pushed', storeName, key, operation });
    pusher.tell(() => pusher.callbacks.onpushsuccess(forApp(attempt.change)));
  }
  return { next: 'done' };
}

/** Applies what was said of a change to its document, and announces what that has led to. */
async function store(
  pusher: Pusher,
  { entry, change, view, stamp }: Attempt,
  answer: Answer,
): Promise<Applied> {
  const { identity, signals, report } = pusher;
  const { storeName, key } = change;
  const touchOthers = answer.is === 'done' ? identity.effectOnOthers(change, answer.copy) : undefined;
  const write = touchOthers ? pusher.writeEvenIfFull : pusher.writeTogether;
  const [applied] = await write([storeName], async (tx) => {
    signals.updated$.next(entry.document);
    if (touchOthers) await touchOthers(tx);
    const shown = { view, stamp: answer.is === 'revised' ? undefined : stamp };
    return Promise.all([
      applyEvent(pusher, tx, change, { ...answer, change }),
      noteAnswer(pusher, tx, storeName, shown),
    ]);
  });
  if (applied.needsPoll) signals.pollWanted$.next(storeName);
  if (applied.hadConflict) report.event({ type: 'conflict', storeName, key });
  for (const { id, cause } of applied.rejected ?? [])
    report.event({ type: 'rejected', storeName, key, id, cause });
  return applied;
}

/** The policy has rejected the change or rewritten it, or has left it in conflict for the app's function. */
function afterConflict(pusher: Pusher, attempt: Attempt, { state }: Applied): Outcome {
  const { settings, report, ended$ } = pusher;
  const [change] = state.changes;
  if (change?.id !== attempt.change.id) return { next: 'done' };
  const { storeName, key, base, value: local, stage } = change;
  const { conflict } = settings.storeOf(storeName);
  if (stage.is !== 'in-conflict' || typeof conflict !== 'function')
    return { next: ++attempt.entry.conflicts > IMMEDIATE_RESENDS ? 'backoff' : 'now' };

  const { remote } = stage;
  const ask = async (): Promise<Outcome> => {
    const value = await conflict(structuredClone({ storeName, key, base, local, remote }));
    return afterConflict(pusher, attempt, await store(pusher, attempt, { is: 'resolved', remote, value }));
  };
  report.waits(change.id, { is: 'app' });
  return later(pusher, attempt, ask, wait(PATIENCE, settings.scheduler).pipe(takeUntil(ended$)));
}

async function beginWait(
  pusher: Pusher,
  attempt: Attempt,
  { waitsFor, revision, until$ }: Waiting,
): Promise<Outcome> {
  if (revision) await store(pusher, attempt, { is: 'revised', fields: revision });
  pusher.report.waits(attempt.change.id, waitsFor);
  if (until$) {
    const outcome$ = until$.pipe(concatMap((verdict) => carryOut(pusher, attempt, verdict)));
    // The app may be waiting for the user.
    return later(pusher, attempt, () => outcome$, waitsFor?.is === 'app' ? EMPTY : pusher.ended$);
  }
  switch (waitsFor?.is) {
    case 'poll':
      return awaitPoll(pusher, attempt, waitsFor);
    case 'earlier-changes':
      return { next: 'oldest' };
    case 'change':
      // A later change may itself come to wait for this one.
      return { next: waitsFor.id < attempt.change.id ? { after: waitsFor.id } : 'backoff' };
    default:
      return { next: 'now' };
  }
}

/** The store whose poll shows best that a store's backend is there. A single key may be missing for good reason. */
function storeToProbe({ polledStores, settings }: Pusher, storeName: string): string | undefined {
  const candidates = polledStores.includes(storeName) ? [storeName, ...polledStores] : polledStores;
  const listedKeys = (name: string): IDBValidKey[] | undefined => settings.withoutKeyPath[name];
  return candidates.find((name) => !listedKeys(name)) ?? candidates.find((name) => listedKeys(name)?.length);
}

/** Lets the next attempt follow a poll that has succeeded. It finds that wait in `polled`. */
function awaitPoll(pusher: Pusher, attempt: Attempt, poll: PollWait): Outcome {
  const { signals, report, polledStores, settings, ended$ } = pusher;
  const retryAfter = (event$: Observable<unknown>): Observable<Outcome> =>
    event$.pipe(
      map(() => {
        attempt.entry.polled = poll;
        return { next: 'now' };
      }),
    );
  const needsAnyPoll = poll.because === 'refusal' || poll.because === 'upload';
  const storeName = needsAnyPoll ? storeToProbe(pusher, poll.storeName) : poll.storeName;
  if (storeName === undefined) return { next: retryAfter(wait(WAIT_WITHOUT_POLLS, settings.scheduler)) };
  if (!polledStores.includes(storeName)) return { next: retryAfter(of('never polled')) };

  const ends$ = pollEndsOf(signals, storeName);
  // Polls that fail are tried again by their own backoff, however many changes wait for them.
  const isFailing = report.isFailing(storeName);
  const asking$ = isFailing ? EMPTY : askForPolls(signals, [storeName]);
  // An existence check can do without its poll.
  const polled$ = merge(ends$, asking$).pipe(first((step) => step === 'ended' || poll.because === 'version'));
  return later(
    pusher,
    attempt,
    () => retryAfter(polled$),
    isFailing ? EMPTY : ends$.pipe(take(1), takeUntil(ended$)),
  );
}

/**
 * An outcome that comes later, from work that may take long: meanwhile the lane waits, and holds no slot.
 * `syncNow()` waits for it too, until `patience$` completes.
 */
function later(
  pusher: Pusher,
  { entry }: Attempt,
  work: () => ObservableInput<Outcome>,
  patience$: Observable<unknown>,
): Outcome {
  const release = pusher.stayBusy();
  // Not at once, so that the attempt which follows has its slot by then.
  const waiting = patience$.pipe(finalize(() => queueMicrotask(release))).subscribe();
  return { next: orBackOff(pusher, entry, work).pipe(finalize(() => waiting.unsubscribe())) };
}
