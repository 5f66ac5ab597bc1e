import { Subject, type Observable, type TimestampProvider } from 'rxjs';
import { isForbidden } from '../../backend/sessions.js';
import type { SyncError } from '../../backend/sync-error.js';
import { isEqual } from '../../protocol/values.js';
import type { SyncEvent, SyncProblem, SyncState, Wait } from './events.js';
import { LISTED_DOCUMENTS, problemOf, type Failures, type Progress } from './progress.js';

/** What can fail and recover by itself: a change (by id), or a store's polls or the feed (by name). */
export type Source = number | string;

/** The live feed's name as a source. */
export const FEED = '/feed';

const isPoll = (source: Source): boolean => typeof source === 'string' && source !== FEED;

type Trouble = Extract<SyncState, 'offline' | 'unauthorized' | 'error'> | 'forbidden';

/** Turns what happens in the leading tab into events and progress. */
export interface Reporter {
  event(event: SyncEvent): void;
  /** A store's poll began. */
  started(source: Source): void;
  passed(source: Source): { backendIsBack: boolean };
  /** Without a source, it is reported but leaves the state alone. */
  failed(error: unknown, source?: Source): void;
  /** A poll has left a copy that a store cannot take, or with `undefined` none. The status shows it while it lasts. */
  clashed(storeName: string, error: Error | undefined): void;
  /** The backend has answered some request. Tells whether that ends a silence, for which others still back off. */
  answered(): { endsSilence: boolean };
  /** Whether a source has failed, and is not being tried again just now. */
  isFailing(source: Source): boolean;
  /** A change begins to wait, or with `undefined` no longer does. */
  waits(id: number, waitsFor: Wait | undefined): void;
  /** Emits when that has changed `failures()`. */
  waitsChanged$: Observable<void>;
  failures(): Failures;
}

function troubleOf(error: unknown): Trouble {
  const { unauthorized, forbidden, offline } = Object(error) as Partial<SyncError>;
  if (unauthorized) return 'unauthorized';
  if (forbidden) return 'forbidden';
  return offline ? 'offline' : 'error';
}

export function createReporter(
  initial: Progress,
  clock: TimestampProvider,
  publish: (update: { event?: SyncEvent; progress?: Progress; failures?: Failures }) => void,
): Reporter {
  const polling = new Set<Source>();
  const polled = new Set<Source>();
  const failing = new Map<Source, Trouble>();
  const clashes = new Map<string, SyncProblem>();
  const failedChanges: Failures = new Map();
  const waitsChanged$ = new Subject<void>();
  /** For each source that gets no reply: how many answers others had got when it last failed. */
  const silences = new Map<Source, number>();
  let answers = 0;
  let awaitsAnswer = false;
  let isOffline = false;
  let { pulled, refetches, lastSyncAt, lastError } = initial;
  let published = initial;

  /** One store may be closed to a user. All of them are only without a session, and so is one in which the user writes. */
  function lacksSession(): boolean {
    const isClosed = (source: Source): boolean => failing.get(source) === 'forbidden';
    const closed = [...polled].filter(isClosed);
    if (closed.length === 0) return false;
    const waitsInVain = (wait?: Wait): boolean =>
      wait?.is === 'poll' && isForbidden(wait.status) && isClosed(wait.storeName);
    return (
      closed.length === polled.size ||
      [...failedChanges.values()].some(({ waitsFor }) => waitsInVain(waitsFor))
    );
  }

  function state(): SyncState {
    if (!failing.size && !clashes.size) return polling.size ? 'syncing' : 'idle';
    if ([...failing.values()].includes('unauthorized') || lacksSession()) return 'unauthorized';
    return isOffline ? 'offline' : 'error';
  }

  function update(event?: SyncEvent): void {
    const [clash] = clashes.values();
    const progress: Progress = {
      state: state(),
      pulled,
      refetches,
      lastSyncAt,
      lastError: lastError ?? clash,
    };
    if (!isEqual(progress, published)) {
      published = progress;
      publish({ event, progress });
    } else if (event) {
      publish({ event });
    }
  }

  const failures = (): Failures =>
    new Map([...failedChanges].sort(([a], [b]) => a - b).slice(0, LISTED_DOCUMENTS));

  function countFailure(id: number, problem: SyncProblem): void {
    failedChanges.set(id, { attempts: (failedChanges.get(id)?.attempts ?? 0) + 1, lastError: problem });
    publish({ failures: failures() });
  }

  /** A source that stays silent while others get answers has a trouble of its own, and keeps its backoff. */
  function noteSilence(source: Source): void {
    if ((silences.get(source) ?? answers) === answers) awaitsAnswer = true;
    silences.set(source, answers);
  }

  const isAnyPollFailing = (): boolean => [...failing.keys()].some(isPoll);

  return {
    event(event) {
      if (event.type === 'pulled') pulled += event.count;
      if (event.type === 'refetched') refetches++;
      update(event);
    },
    started(source) {
      polling.add(source);
      polled.add(source);
      update();
    },
    passed(source) {
      const trouble = failing.get(source);
      const wasPoll = polling.delete(source);
      const wasShared = trouble === 'offline' || trouble === 'unauthorized';
      failing.delete(source);
      silences.delete(source);
      if (typeof source === 'number') failedChanges.delete(source);
      // What failed for the same reason is tried again at once, so it no longer counts as failing.
      if (wasShared) for (const [other, reason] of failing) if (reason === trouble) failing.delete(other);
      isOffline = false;
      if (!failing.size && (trouble || wasPoll)) lastError = undefined;
      if (wasPoll && !polling.size && !isAnyPollFailing()) lastSyncAt = clock.now();
      update();
      return { backendIsBack: wasShared || (wasPoll && trouble !== undefined) };
    },
    failed(error, source) {
      lastError = problemOf(error);
      if (source !== undefined) {
        polling.delete(source);
        failing.set(source, troubleOf(error));
        isOffline = troubleOf(error) === 'offline';
        if (isOffline) noteSilence(source);
      }
      if (typeof source === 'number') countFailure(source, lastError);
      update({ type: 'error', error: lastError });
    },
    clashed(storeName, error) {
      if (error) clashes.set(storeName, problemOf(error));
      else clashes.delete(storeName);
      update(error && { type: 'error', error: problemOf(error) });
    },
    answered() {
      const endsSilence = awaitsAnswer && silences.size > 0;
      answers++;
      awaitsAnswer = false;
      return { endsSilence };
    },
    isFailing: (source) => failing.has(source) && !polling.has(source),
    waits(id, waitsFor) {
      const { waitsFor: earlier, ...failed } = failedChanges.get(id) ?? { attempts: 0 };
      if (!earlier && !waitsFor) return;
      failedChanges.set(id, waitsFor ? { ...failed, waitsFor } : failed);
      waitsChanged$.next();
      if (waitsFor) update();
    },
    waitsChanged$,
    failures,
  };
}
