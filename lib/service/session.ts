import type { IDBPDatabase } from 'idb';
import { Observable, ReplaySubject } from 'rxjs';
import type { Attachments } from '../attachments/types.js';
import type { SyncManager } from '../sync/sync-manager.js';

export interface Opened {
  db: IDBPDatabase;
  sync: SyncManager;
  attachments?: Attachments;
}

/** An open database with a manager for one account, and the calls that wait for the two. */
export class Session {
  readonly #outcome$ = new ReplaySubject<Opened>(1);
  /** Unset once all have been answered. */
  #waiting?: (() => void)[] = [];

  /** Emits as soon as the database is open, to subscribers in their order. Errors if the open failed. */
  readonly opened$ = new Observable<Opened>((subscriber) => {
    const answer = (): void => subscriber.add(this.#outcome$.subscribe(subscriber));
    if (this.#waiting) this.#waiting.push(answer);
    else answer();
  });

  constructor(readonly account: string | undefined) {}

  /** Whether a subscriber to `opened$` is answered at once. */
  get isSettled(): boolean {
    return !this.#waiting;
  }

  /** Answers those who wait, once `opening` has ended either way. */
  async settle(opening: Promise<Opened>): Promise<void> {
    try {
      this.#outcome$.next(await opening);
      this.#outcome$.complete();
    } catch (error) {
      this.#outcome$.error(error);
    }
    // Visits what is added on the way too, so that a call made by one that waited overtakes nobody.
    for (const answer of this.#waiting ?? []) answer();
    this.#waiting = undefined;
  }

  /** Stops sync and closes the connection, after the calls that wait for it. Resolves also if it never opened. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      this.opened$.subscribe({
        next({ db, sync }) {
          sync.stop();
          db.close();
          resolve();
        },
        error: () => resolve(),
      });
    });
  }
}
