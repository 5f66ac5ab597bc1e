import { catchError, concat, from, map, of, take, type Observable } from 'rxjs';
import { update } from '../db/update.js';
import { liveQuery, watch, watchAll, watchCount } from '../live/index.js';
import { join, type RelatedStore } from '../live/join.js';
import type { RelatedChange } from '../live/pairs.js';
import { readAll } from '../live/watch-all.js';
import { relatedStore } from '../live/with-related.js';
import type { SyncStatus } from '../sync/status/events.js';
import type { Boundary } from './boundary.js';
import { Calls } from './calls.js';
import { checkConfig, type SynclaneConfig } from './config.js';
import { fileMembers } from './files.js';
import { toWatchOptions } from './query-options.js';
import { Sessions } from './sessions.js';
import type { Documents, Sync, Synclane } from './synclane.js';

/** The service. A framework's adapter gives the boundary. */
export function createService(config: SynclaneConfig, boundary: Boundary): Synclane {
  checkConfig(config);
  const sessions = boundary.outside(() => new Sessions(config, boundary.report));
  const calls = new Calls(config, sessions, boundary);
  return {
    ...documentMembers(calls),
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

function documentMembers(calls: Calls): Documents {
  return {
    watch: (store, key) => calls.query(({ db }) => watch(db, store, key)),
    watchAll: (store, options) => calls.query(({ db }) => watchAll(db, store, toWatchOptions(options))),
    watchCount: (store, options) => calls.query(({ db }) => watchCount(db, store, toWatchOptions(options))),
    withRelated: (store, keyOf) => join(keyOf, relatedAcrossResets(calls, store)),
    liveQuery: (query) => calls.query(({ db }) => liveQuery(db, query)),

    get: (store, key) => calls.task(({ db }, held) => db.get(store, held), key),
    getAll: (store, options) => calls.task(({ db }) => readAll(db, store, toWatchOptions(options))),

    add: (store, value, key) => calls.task(({ db }, ...held) => db.add(store, ...held), value, key),
    put: (store, value, key) => calls.task(({ db }, ...held) => db.put(store, ...held), value, key),
    update: (store, key, edit) => calls.task(({ db }, held) => update(db, store, held, edit), key),
    delete: (store, key) => calls.task(({ db }, held) => db.delete(store, held), key),
    clear: (store) => calls.task(({ db }) => db.clear(store)),
  };
}

/** A join stays subscribed to its rows through a reset, and reads its documents again from the new database. */
function relatedAcrossResets(calls: Calls, storeName: string): RelatedStore {
  const unknown$ = of<RelatedChange>({ type: 'unknown' });
  return {
    changes$: calls.query(({ db }) => concat(unknown$, relatedStore(db, storeName).changes$)),
    read: (keys) => calls.query(({ db }) => from(relatedStore(db, storeName).read(keys))).pipe(take(1)),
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
