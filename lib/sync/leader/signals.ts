import { defer, EMPTY, filter, map, merge, skipWhile, Subject, take, type Observable } from 'rxjs';

/** A step in the life of a store's poll. */
export type PollStep = 'started' | 'ended' | { error: unknown };

/** All that push and pull tell each other. Neither calls the other. */
export interface Signals {
  /** The backend is back, or the user asks: whatever backs off tries again now. */
  wake$: Subject<void>;
  /** Asks for a poll of a store, or with `undefined` of all. */
  pollWanted$: Subject<string | undefined>;
  /** The backend has asked for a resync, so what the open feed says may be from a past that no longer holds. */
  resyncAsked$: Subject<void>;
  /** What the polls do. */
  polls$: Subject<{ storeName: string; step: PollStep }>;
  /**
   * The `documentId`s that an answer or the live feed has updated. A page that was asked for earlier may be out of
   * date for those. Versions cannot tell, as a document that is created again starts at 1.
   */
  updated$: Subject<string>;
  /** Those that a page has brought. */
  listed$: Subject<string>;
}

export const createSignals = (): Signals => ({
  wake$: new Subject(),
  pollWanted$: new Subject(),
  resyncAsked$: new Subject(),
  polls$: new Subject(),
  updated$: new Subject(),
  listed$: new Subject(),
});

/** What `updated$` has emitted since some moment. */
export interface Updates {
  has(documentId: string): boolean;
  stop(): void;
}

export function collectUpdates({ updated$ }: { updated$: Observable<string> }): Updates {
  const ids = new Set<string>();
  const collecting = updated$.subscribe((id) => ids.add(id));
  return { has: (id) => ids.has(id), stop: () => collecting.unsubscribe() };
}

/** How each poll of a store ends, from the next on. A poll that is under way already does not count. */
export const pollEndsOf = ({ polls$ }: Signals, name: string): Observable<PollStep> =>
  polls$.pipe(
    filter(({ storeName }) => storeName === name),
    map(({ step }) => step),
    skipWhile((step) => step !== 'started'),
    filter((step) => step !== 'started'),
  );

/** Asks when it is subscribed to. */
export const askForPolls = ({ pollWanted$ }: Signals, storeNames: string[]): Observable<never> =>
  defer(() => {
    for (const storeName of storeNames) pollWanted$.next(storeName);
    return EMPTY;
  });

/** Asks for a poll of these stores, and emits how each ended. */
export const pollNow = (signals: Signals, storeNames: string[]): Observable<PollStep> =>
  merge(
    ...storeNames.map((name) => pollEndsOf(signals, name).pipe(take(1))),
    askForPolls(signals, storeNames),
  );
