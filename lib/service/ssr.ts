import { EMPTY, Observable, of, throwError } from 'rxjs';
import { NO_BOUNDARY } from './boundary.js';
import type { Synclane } from './synclane.js';
import { createTask, type Task } from './task.js';

const nothing = (): Observable<never> => EMPTY;

const done = (): Task<void> => createTask(of(undefined));

function refuse(): Task<never> {
  const error = new Error('There is no database in server-side rendering, or in Node without IndexedDB');
  // Not reported if nobody listens: the browser runs the same code again, with a database.
  return createTask(
    throwError(() => error),
    { ...NO_BOUNDARY, report() {} },
  );
}

/** Completes as a query does, so that a template can subscribe to it. To await it is an error. */
const noAnswer = (): Task<never> =>
  Object.assign(new Observable<never>((subscriber) => subscriber.complete()), { then: refuse().then });

/** The service where a page is rendered on a server. It opens nothing, and it shows what a browser shows at first. */
export function serverSideService(): Synclane {
  return {
    watch: nothing,
    watchAll: nothing,
    watchCount: nothing,
    withRelated: () => nothing,
    withChildren: () => nothing,
    watchTotals: nothing,
    liveQuery: nothing,
    get: noAnswer,
    getAll: noAnswer,
    explain: noAnswer,
    add: refuse,
    put: refuse,
    update: refuse,
    delete: refuse,
    clear: refuse,
    run: refuse,
    files: { add: refuse, get: noAnswer, url$: nothing, prefetch: done, progress$: EMPTY },
    status$: EMPTY,
    events$: EMPTY,
    rejected$: EMPTY,
    pending$: nothing,
    pendingDocuments$: EMPTY,
    whenPushed: refuse,
    whenPulled: noAnswer,
    syncNow: refuse,
    refresh: noAnswer,
    resync: refuse,
    retryRejected: refuse,
    dismissRejected: refuse,
    start: done,
    stop: done,
    reset: done,
    close: done,
  };
}
