import { defer, dematerialize, EMPTY, materialize, mergeMap, Observable, switchMap, takeUntil } from 'rxjs';
import type { SyncManager } from '../sync/sync-manager.js';
import { delivered, type Boundary } from './boundary.js';
import type { SynclaneConfig } from './config.js';
import type { Opened, Session } from './session.js';
import type { Sessions } from './sessions.js';
import { createTask, type Task } from './task.js';

/** The ways in which a service's members reach a database that may not be open yet, or may be replaced. */
export class Calls {
  constructor(
    private readonly config: SynclaneConfig,
    private readonly sessions: Sessions,
    private readonly boundary: Boundary,
  ) {}

  /** What `select` gives for the open database, and anew for each later session. */
  stream<T>(select: (opened: Opened) => Observable<T>): Observable<T> {
    return this.#acrossResets(({ opened$ }) => opened$.pipe(mergeMap(select)));
  }

  /** As `stream`, but it does not outlive `close()` by waiting for an open, which can be blocked for ever. */
  query<T>(select: (opened: Opened) => Observable<T>): Observable<T> {
    const { sessions } = this;
    return this.#acrossResets(({ opened$ }) =>
      sessions.isClosed ? EMPTY : opened$.pipe(takeUntil(sessions.closed$), mergeMap(select)),
    );
  }

  /** Runs `work` in its turn. `args` are copied if they have to wait, since the caller may change them meanwhile. */
  task<T, Args extends unknown[]>(
    work: (opened: Opened, ...args: Args) => T | PromiseLike<T>,
    ...args: Args
  ): Task<T> {
    return this.begin(() => this.#inTurn(work, args));
  }

  /** As `task`, for work that talks to the backend, and so must be done as the user who is signed in now. */
  syncTask<T>(work: (sync: SyncManager) => T | PromiseLike<T>): Task<T> {
    const { name, sync: syncConfig } = this.config;
    return this.begin(() => {
      this.sessions.followAccount();
      const { isSignedOut } = this.sessions;
      return this.#inTurn(({ sync }) => {
        if (!syncConfig) throw new Error(`Database "${name}" has no backend: set the option "sync"`);
        if (isSignedOut) throw new Error(`Database "${name}" cannot sync: currentAccount() gives nobody`);
        return work(sync);
      }, []);
    });
  }

  /** A task that `start` begins now, on the database's side of the boundary. */
  begin<T>(start: () => Observable<T> | Promise<T>): Task<T> {
    return this.boundary.outside(() => createTask(defer(start), this.boundary));
  }

  checkNotClosed(): void {
    if (this.sessions.isClosed) throw new Error(`Database "${this.config.name}" is closed`);
  }

  #inTurn<T, Args extends unknown[]>(
    work: (opened: Opened, ...args: Args) => T | PromiseLike<T>,
    args: Args,
  ): Observable<T> {
    this.checkNotClosed();
    const { isSettled, opened$ } = this.sessions.current;
    const held = isSettled || args.length === 0 ? args : structuredClone(args);
    return opened$.pipe(mergeMap(async (opened): Promise<T> => work(opened, ...held)));
  }

  #acrossResets<T>(follow: (session: Session) => Observable<T>): Observable<T> {
    // As notifications, so that the end of the current session's stream is the end of the whole.
    const all$ = this.sessions.current$.pipe(
      switchMap((session) => follow(session).pipe(materialize())),
      dematerialize(),
    );
    const outside$ = new Observable<T>((subscriber) =>
      this.boundary.outside(() => all$.subscribe(subscriber)),
    );
    return delivered(outside$, this.boundary);
  }
}
