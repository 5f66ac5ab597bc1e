import { EMPTY, of, throwError, type Observable } from 'rxjs';
import type { Synclane } from './synclane.js';
import { createTask, type Task } from './task.js';

/** The service where a page is rendered on a server. It opens nothing, and it shows what a browser shows at first. */
export function disabledService(): Synclane {
  const nothing = (): Observable<never> => EMPTY;
  const done = (): Task<void> => createTask(of(undefined));
  // Not reported if nobody listens: the browser runs the same code again, with a database.
  const refuse = (): Task<never> =>
    createTask(throwError(() => new Error('There is no database in server-side rendering')));
  return {
    watch: nothing,
    watchAll: nothing,
    liveQuery: nothing,
    add: refuse,
    put: refuse,
    update: refuse,
    delete: refuse,
    clear: refuse,
    run: refuse,
    status$: EMPTY,
    events$: EMPTY,
    rejected$: EMPTY,
    pending$: nothing,
    whenPushed: refuse,
    syncNow: refuse,
    retryRejected: refuse,
    dismissRejected: refuse,
    start: done,
    stop: done,
    close: done,
  };
}
