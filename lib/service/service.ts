import type { IDBPDatabase } from 'idb';
import {
  catchError,
  concat,
  firstValueFrom,
  from,
  map,
  mergeMap,
  of,
  take,
  type Observable,
  type ObservableInput,
} from 'rxjs';
import { update } from '../db/update.js';
import { explain, liveQuery, watch, watchAll, watchCount, watchTotals } from '../live/index.js';
import { join, type RelatedStore } from '../live/join.js';
import type { RelatedChange } from '../live/pairs.js';
import { readAll } from '../live/watch-all.js';
import type { AnyWatchOptions } from '../live/watch-options.js';
import { childrenIn, joinChildren } from '../live/with-children.js';
import { relatedStore } from '../live/with-related.js';
import type { SyncStatus } from '../sync/status/events.js';
import type { Boundary } from './boundary.js';
import { Calls } from './calls.js';
import { checkConfig, type AnyConfig } from './config.js';
import { fileMembers } from './files.js';
import { toWatchOptions } from './query-options.js';
import { Sessions } from './sessions.js';
import {
  checkMigrations,
  declarationsOf,
  parentKeyPathOf,
  type Declarations,
} from './stores/declarations.js';
import type { Documents, Sync, Synclane } from './synclane.js';

/** The service. A framework's adapter gives the boundary. */
export function createService(config: AnyConfig, boundary: Boundary): Synclane {
  checkConfig(config);
  const declarations = config.stores === undefined ? undefined : declarationsOf(config.stores);
  if (declarations) checkMigrations(config.migrations ?? {}, declarations, config.version);
  const sessions = boundary.outside(() => new Sessions(config, declarations, boundary.report));
  const calls = new Calls(config, sessions, boundary);
  return {
    ...documentMembers(calls, declarations),
    ...syncMembers(calls, sessions),
    files: fileMembers(calls),
    run: (work) => calls.task(({ db, sync }) => work(db, sync)),
    reset: () =>
      calls.begin(() => {
        calls.checkNotClosed();
        sessions.reset();
        return sessions.current.opened$.pipe(map(() => undefined));
      }),
    close: () => calls.begin(() => sessions.close()),
  };
}

function documentMembers(calls: Calls, declarations: Declarations = new Map()): Documents {
  /** What `query` gives for the options of the service. */
  const withOptions = <T>(
    db: IDBPDatabase,
    store: string,
    given: object | undefined,
    query: (db: IDBPDatabase, store: string, options: AnyWatchOptions) => ObservableInput<T>,
  ): Observable<T> =>
    toWatchOptions(db, store, declarations.get(store)?.search, given).pipe(
      mergeMap((options) => query(db, store, options)),
    );

  return {
    watch: (store, key) => calls.query(({ db }) => watch(db, store, key)),
    watchAll: (store, options) => calls.query(({ db }) => withOptions(db, store, options, watchAll)),
    watchCount: (store, options) => calls.query(({ db }) => withOptions(db, store, options, watchCount)),
    watchTotals: (store, options) => calls.query(({ db }) => watchTotals(db, store, options)),
    withRelated: (store, keyOf) =>
      join(
        keyOf,
        acrossResets(calls, (db) => relatedStore(db, store)),
      ),
    withChildren: (store, field, keyOf) =>
      joinChildren(
        acrossResets(calls, (db) => childrenIn(db, store, field)),
        keyOf,
        parentKeyPathOf(declarations, store, field),
      ),
    liveQuery: (query) => calls.query(({ db }) => liveQuery(db, query)),

    get: (store, key) => calls.task(({ db }, held) => db.get(store, held), key),
    getAll: (store, options) =>
      calls.task(({ db }) => firstValueFrom(withOptions(db, store, options, readAll))),
    explain: (store, options) =>
      calls.task(({ db }) =>
        firstValueFrom(withOptions(db, store, options, async (...args) => explain(...args))),
      ),

    add: (store: string, value: unknown, key?: IDBValidKey) =>
      calls.task(({ db }, ...held) => db.add(store, ...held), value, key),
    put: (store, value, key) => calls.task(({ db }, ...held) => db.put(store, ...held), value, key),
    update: (store, key, edit) => calls.task(({ db }, held) => update(db, store, held, edit), key),
    delete: (store, key) => calls.task(({ db }, held) => db.delete(store, held), key),
    clear: (store) => calls.task(({ db }) => db.clear(store)),
  };
}

/** A join stays subscribed to its rows through a reset, and reads its documents again from the new database. */
function acrossResets(calls: Calls, relatedIn: (db: IDBPDatabase) => RelatedStore): RelatedStore {
  const unknown$ = of<RelatedChange>({ type: 'unknown' });
  return {
    changes$: calls.query(({ db }) => concat(unknown$, relatedIn(db).changes$)),
    read: (keys) => calls.query(({ db }) => from(relatedIn(db).read(keys))).pipe(take(1)),
  };
}

function failedStatus(error: unknown): Observable<SyncStatus> {
  return of({ state: 'closed', pending: 0, pulled: 0, refetches: 0, lastError: { message: String(error) } });
}

function syncMembers(calls: Calls, sessions: Sessions): Sync {
  return {
    status$: calls.stream(({ sync }) => sync.status$).pipe(catchError(failedStatus)),
    events$: calls.query(({ sync }) => sync.events$),
    rejected$: calls.query(({ sync }) => sync.rejected$),
    pending$: (store, key) => calls.query(({ sync }) => sync.pending$(store, key as string)),
    pendingDocuments$: calls.query(({ sync }) => sync.pendingDocuments$),
    whenPushed: (store, key) => calls.task(({ sync }) => sync.whenPushed(store, key as string)),
    whenPulled: (store) =>
      calls.begin(() => {
        calls.checkNotClosed();
        // A screen that waits for its first data goes on waiting through a reset.
        return calls.stream(({ sync }) => from(sync.whenPulled(store))).pipe(take(1));
      }),
    syncNow: (store) => calls.syncTask((sync) => sync.syncNow(store)),
    refresh: (store, key) => calls.syncTask((sync) => sync.refresh(store, key as string)),
    resync: (store) => calls.syncTask((sync) => sync.resync(store)),
    retryRejected: (id, value) =>
      calls.task(({ sync }, ids, held) => sync.retryRejected(ids, held), id, value),
    dismissRejected: (id) => calls.task(({ sync }, ids) => sync.dismissRejected(ids), id),
    start: () => calls.syncTask((sync) => sync.start()),
    stop: () =>
      calls.begin(() =>
        sessions.current.opened$.pipe(
          map(({ sync }) => sync.stop()),
          // Where nothing opened, there is nothing to stop.
          catchError(() => of(undefined)),
        ),
      ),
  };
}
