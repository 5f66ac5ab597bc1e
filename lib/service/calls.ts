import { defer, dematerialize, EMPTY, materialize, mergeMap, Observable, switchMap, takeUntil } from 'rxjs';
import { delivered, type Boundary } from './boundary.js';
import type { Opened, Session } from './session.js';
import type { Sessions } from './sessions.js';
import { createTask, type Task } from './task.js';

/** The ways in which a service's members reach a database that may not be open yet, or may be replaced. */
export class Calls {
  constructor(
    private readonly name: string,
    private readonly sessions: Sessions,
    private readonly boundary: Boundary,
  ) {}

  /** What `select` gives for the open database, and after a reset for the new one. */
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
    return this.begin(() => {
      this.checkNotClosed();
      const { isSettled, opened$ } = this.sessions.current;
      const held = isSettled || args.length === 0 ? args : structuredClone(args);
      return opened$.pipe(mergeMap(async (opened): Promise<T> => work(opened, ...held)));
    });
  }

  /** A task that `start` begins now, on the database's side of the boundary. */
  begin<T>(start: () => Observable<T> | Promise<T>): Task<T> {
    return this.boundary.outside(() => createTask(defer(start), this.boundary));
  }

  checkNotClosed(): void {
    if (this.sessions.isClosed) throw new Error(`Database "${this.name}" is closed`);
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
