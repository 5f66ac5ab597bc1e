import type { IDBPDatabase } from 'idb';
import { catchError, defer, mergeMap, Observable, of, Subject, takeUntil } from 'rxjs';
import { liveQuery, watch, watchAll, type WatchOptions } from '../live/index.js';
import type { SyncStatus } from '../sync/events.js';
import type { SyncManager } from '../sync/sync-manager.js';
import { isBounds, toKeyRange } from './bounds.js';
import type { SynclaneConfig } from './config.js';
import { openSession, type Opened } from './session.js';
import type { Synclane } from './synclane.js';
import { createTask, delivered, type Task } from './task.js';

/** The line between the app and the database. With zone.js, only the app's side may be in Angular's zone. */
export interface Boundary {
  outside<T>(work: () => T): T;
  inside(notify: () => void): void;
  /** Gets a failed open, and each failed task that nobody listens to. */
  report(error: unknown): void;
}

async function update(
  db: IDBPDatabase,
  storeName: string,
  key: IDBValidKey,
  edit: (value: unknown) => unknown,
): Promise<boolean> {
  const { store, done } = db.transaction(storeName, 'readwrite');
  // Through a cursor, which refuses an edit that changes the key.
  const editing = (async () => {
    const cursor = await store.openCursor(IDBKeyRange.only(key));
    await cursor?.update(edit(cursor.value));
    return !!cursor;
  })();
  return (await Promise.all([editing, done]))[0];
}

const failedStatus = (error: unknown): SyncStatus => ({
  state: 'closed',
  pending: 0,
  pulled: 0,
  refetches: 0,
  lastError: { message: String(error) },
});

export function createService(
  config: SynclaneConfig,
  { outside, inside: deliver, report }: Boundary,
): Synclane {
  const { name } = config;
  const session = outside(() => openSession(config, report));
  const closing$ = new Subject<void>();

  function stream<T>(select: (opened: Opened) => Observable<T>, opened$ = session.opened$): Observable<T> {
    const source$ = new Observable<T>((subscriber) =>
      outside(() => opened$.pipe(mergeMap(select)).subscribe(subscriber)),
    );
    return delivered(source$, deliver);
  }

  // An open can be blocked for ever, and a query must not outlive `close()` by waiting for it.
  const query = <T>(select: (opened: Opened) => Observable<T>): Observable<T> =>
    defer(() => (session.closed ? [] : stream(select, session.opened$.pipe(takeUntil(closing$)))));

  const begin = <T>(outcome$: Observable<T>): Task<T> =>
    outside(() => createTask(outcome$, { deliver, unheard: report }));

  /** `args` are copied if they have to wait, since the caller may change them meanwhile. */
  const task = <T, Args extends unknown[]>(
    work: (opened: Opened, ...args: Args) => T | PromiseLike<T>,
    ...args: Args
  ): Task<T> =>
    begin(
      defer(() => {
        if (session.closed) throw new Error(`Database "${name}" is closed`);
        const held = session.settled || !args.length ? args : structuredClone(args);
        return session.opened$.pipe(mergeMap(async (opened): Promise<T> => work(opened, ...held)));
      }),
    );

  function withBackend({ sync }: Opened): SyncManager {
    if (!config.sync) throw new Error(`Database "${name}" has no backend: set the option "sync"`);
    return sync;
  }

  return {
    watch: (store, key) => query(({ db }) => watch(db, store, key)),
    watchAll: (store, { range, ...options } = {}) =>
      query(({ db }) =>
        watchAll(db, store, {
          ...options,
          range: isBounds(range) ? toKeyRange(range) : range,
        } as WatchOptions),
      ),
    liveQuery: (read) => query(({ db }) => liveQuery(db, read)),

    add: (store, value, key) => task(({ db }, ...args) => db.add(store, ...args), value, key),
    put: (store, value, key) => task(({ db }, ...args) => db.put(store, ...args), value, key),
    update: (store, key, edit) => task(({ db }, held) => update(db, store, held, edit), key),
    delete: (store, key) => task(({ db }, held) => db.delete(store, held), key),
    clear: (store) => task(({ db }) => db.clear(store)),
    run: (work) => task(({ db, sync }) => work(db, sync)),

    status$: stream(({ sync }) => sync.status$).pipe(catchError((error) => of(failedStatus(error)))),
    events$: query(({ sync }) => sync.events$),
    rejected$: query(({ sync }) => sync.rejected$),
    pending$: (store, key) => query(({ sync }) => sync.pending$(store, key as string)),
    whenPushed: (store, key) => task(({ sync }) => sync.whenPushed(store, key as string)),
    syncNow: () => task((opened) => withBackend(opened).syncNow()),
    retryRejected: (id) => task(({ sync }) => sync.retryRejected(id)),
    dismissRejected: (id) => task(({ sync }) => sync.dismissRejected(id)),
    start: () => task((opened) => withBackend(opened).start()),
    stop: () => afterOpen(({ sync }) => sync.stop()),
    close() {
      outside(session.close);
      closing$.next();
      return afterOpen(() => {});
    },
  };

  /** For ways to end something: where there is nothing to end, they have succeeded. */
  function afterOpen(end: (opened: Opened) => void): Task<void> {
    return begin(
      session.opened$.pipe(
        mergeMap(async (opened) => end(opened)),
        catchError(() => of(undefined)),
      ),
    );
  }
}
