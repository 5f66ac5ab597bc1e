import { isEqual } from '../protocol/values.js';
import type { SyncEvent, SyncProblem, SyncStatus } from './events.js';
import type { SyncError } from './http.js';

/** The part of the status that only the leading tab knows. */
export type Progress = Omit<SyncStatus, 'pending'>;

export const NOT_STARTED: Progress = { state: 'stopped', pulled: 0, refetches: 0 };

/** What can fail and recover by itself: a change (by id), or a loop (by name). */
export type Source = number | string;

/** Turns what happens in the leading tab into events and progress. */
export interface Reporter {
  event(event: SyncEvent): void;
  /** A store's poll began. */
  started(source: Source): void;
  /** Returns true if the backend has just come back. */
  passed(source: Source): boolean;
  /** Without a source, it is reported but leaves the state alone. */
  failed(error: unknown, source?: Source): void;
}

export const problemOf = (error: unknown): SyncProblem => {
  const { name = 'Error', message = `${error}`, status } = Object(error) as Partial<SyncError>;
  // A DOMException may have nothing but its name.
  return { message: name === 'Error' ? message : `${name}: ${message}`, status };
};

export function createReporter(
  initial: Progress,
  now: () => number,
  publish: (update: { event?: SyncEvent; progress?: Progress }) => void,
): Reporter {
  const polling = new Set<Source>();
  const failing = new Set<Source>();
  const unauthorized = new Set<Source>();
  const unanswered = new Set<Source>();
  let offline = false;
  let { pulled, refetches, lastSyncAt, lastError } = initial;
  let published = initial;

  function update(event?: SyncEvent): void {
    const trouble = unauthorized.size ? 'unauthorized' : offline ? 'offline' : 'error';
    const state = failing.size ? trouble : polling.size ? 'syncing' : 'idle';
    const progress: Progress = { state, pulled, refetches, lastSyncAt, lastError };
    if (!isEqual(progress, published)) publish({ event, progress: (published = progress) });
    else if (event) publish({ event });
  }

  return {
    event(event) {
      if (event.type === 'pulled') pulled += event.count;
      if (event.type === 'refetched') refetches++;
      update(event);
    },
    started(source) {
      polling.add(source);
      update();
    },
    passed(source) {
      const recovered = failing.delete(source);
      const polled = polling.delete(source);
      // What failed for the same reason is tried again at once, so it no longer counts as failing.
      const alike = [unanswered, unauthorized].find((sources) => sources.has(source));
      alike?.forEach((other) => failing.delete(other));
      alike?.clear();
      offline = false;
      if (!failing.size && (recovered || polled)) lastError = undefined;
      if (polled && !polling.size && ![...failing].some((other) => typeof other === 'string'))
        lastSyncAt = now();
      update();
      return !!alike || (recovered && polled);
    },
    failed(error, source) {
      lastError = problemOf(error);
      if (source !== undefined) {
        polling.delete(source);
        failing.add(source);
        offline = !!(error as SyncError | undefined)?.offline;
        unanswered[offline ? 'add' : 'delete'](source);
        unauthorized[lastError.status === 401 ? 'add' : 'delete'](source);
      }
      update({ type: 'error', error: lastError });
    },
  };
}
