import { Observable, Subject, filter, first, map, merge, skipWhile } from 'rxjs';

/** A step in the life of a store's poll. */
export type PollStep = 'started' | 'ended' | { error: unknown };

/** All that push and pull tell each other. Neither calls the other. */
export interface Signals {
  /** The backend is back, or the user asks: whatever backs off tries again now. */
  wake$: Subject<void>;
  /** Asks for a poll of a store, or with `undefined` of all. */
  pollWanted$: Subject<string | undefined>;
  /** What the polls do. */
  polls$: Subject<{ storeName: string; step: PollStep }>;
  /**
   * The `documentId`s of which a push or the live feed has brought news. A page that was asked for earlier may be
   * out of date for those. Versions cannot tell, as a document that is created again starts at 1.
   */
  news$: Subject<string>;
}

export const createSignals = (): Signals => ({
  wake$: new Subject(),
  pollWanted$: new Subject(),
  polls$: new Subject(),
  news$: new Subject(),
});

/** Asks for a poll of these stores, and emits how each ended. A poll that was under way already does not count. */
export function pollNow({ polls$, pollWanted$ }: Signals, storeNames: string[]): Observable<PollStep> {
  const nextEndOf = (name: string): Observable<PollStep> =>
    polls$.pipe(
      filter(({ storeName }) => storeName === name),
      map(({ step }) => step),
      skipWhile((step) => step !== 'started'),
      first((step) => step !== 'started'),
    );
  return new Observable((subscriber) => {
    merge(...storeNames.map(nextEndOf)).subscribe(subscriber);
    for (const storeName of storeNames) pollWanted$.next(storeName);
  });
}
