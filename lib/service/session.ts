import type { IDBPDatabase } from 'idb';
import { Observable, ReplaySubject } from 'rxjs';
import { openDB } from '../db/open.js';
import { SyncManager } from '../sync/sync-manager.js';
import type { SynclaneConfig } from './config.js';

export interface Opened {
  db: IDBPDatabase;
  sync: SyncManager;
}

/** A database that is opening, open, or neither any more. */
export interface Session {
  /** Emits as soon as the database is open, to subscribers in their order. Errors if the open failed. */
  opened$: Observable<Opened>;
  /** Whether a subscriber to `opened$` is answered at once. */
  readonly settled: boolean;
  /** Whether `close` was called, which takes effect after all that waits for the open. */
  readonly closed: boolean;
  close(): void;
}

export function openSession(config: SynclaneConfig, report: (error: unknown) => void): Session {
  const { name, version, sync: syncConfig, setup, blocking, ...options } = config;
  if (typeof name !== 'string') throw new TypeError(`name must be a string, not ${String(name)}`);
  if (syncConfig && typeof syncConfig.url !== 'string') {
    throw new TypeError(`sync.url must be a string, not ${String(syncConfig.url)}`);
  }

  const waiting: (() => void)[] = [];
  const outcome$ = new ReplaySubject<Opened>(1);
  let settled = false;
  let closed = false;

  const opened$ = new Observable<Opened>((subscriber) => {
    const answer = (): void => subscriber.add(outcome$.subscribe(subscriber));
    if (settled) answer();
    else waiting.push(answer);
  });

  function close(): void {
    if (closed) return;
    closed = true;
    opened$.subscribe({
      next({ db, sync }) {
        sync.stop();
        db.close();
      },
      error: () => {},
    });
  }

  async function open(): Promise<Opened> {
    if (!globalThis.indexedDB) throw new Error(`Database "${name}" cannot open: there is no IndexedDB here`);
    const db = await openDB(name, version, {
      ...options,
      // Another tab wants to upgrade or delete the database, and waits until this connection closes.
      blocking(...args) {
        try {
          blocking?.(...args);
        } finally {
          close();
        }
      },
    });
    try {
      const { url = '', ...syncOptions } = syncConfig ?? {};
      const sync = new SyncManager(db, url, syncOptions);
      await setup?.(db, sync);
      return { db, sync };
    } catch (error) {
      db.close();
      throw error;
    }
  }

  function settle(): void {
    // Visits what is added on the way too, so that a call made by one that waited overtakes nobody.
    for (const answer of waiting) answer();
    waiting.length = 0;
    settled = true;
  }

  open().then(
    (opened) => {
      outcome$.next(opened);
      outcome$.complete();
      if (syncConfig && syncConfig.autoStart !== false && !closed) opened.sync.start();
      settle();
    },
    (error: unknown) => {
      outcome$.error(error);
      settle();
      report(error);
    },
  );

  return {
    opened$,
    close,
    get settled() {
      return settled;
    },
    get closed() {
      return closed;
    },
  };
}
