import { wrap, type IDBPDatabase } from 'idb';
import { firstValueFrom, ReplaySubject, takeUntil, type Observable } from 'rxjs';
import { connectionOf, type WriteTransaction } from '../db/connection.js';
import type { Journal } from '../db/journal.js';
import { INTERNAL_STORES, OFFSETS } from '../db/schema.js';
import { abortWith } from '../db/track-transaction.js';
import type { KeyPath } from '../protocol/keys.js';
import { LEADER } from './leadership.js';
import type { Settings } from './options.js';
import type { Reporter } from './progress.js';

export type Work<T> = (tx: WriteTransaction, journal: Journal) => Promise<T>;

/** One tab's spell as the leader. Once it has ended, nothing that was begun in it writes or reports any more. */
export interface Term {
  db: IDBPDatabase;
  settings: Settings;
  report: Reporter;
  /** By store. A store that an upgrade removed may still have changes to push, and is absent here. */
  keyPaths: Map<string, KeyPath | null>;
  ended$: Observable<void>;
  end(): void;
  /** The first value of `source$`. Rejects when the term ends. */
  first<T>(source$: Observable<T>): Promise<T>;
  /** Runs `work` in a transaction over these stores and the internal ones, if this tab still leads. */
  write<T>(storeNames: string[], work: Work<T>): Promise<T>;
  /** Calls the app. What it throws is reported, and sync goes on. */
  tell(callback: () => unknown): void;
}

export function createTerm(db: IDBPDatabase, settings: Settings, token: string, report: Reporter): Term {
  const { begin } = connectionOf(db);
  const ended$ = new ReplaySubject<void>(1);
  const running = new Set<IDBTransaction>();
  const over = new Error('Sync has stopped');
  let ended = false;

  const schema = db.transaction(db.objectStoreNames);
  schema.done.catch(() => {});
  const keyPaths = new Map(
    Array.from(db.objectStoreNames, (name) => [name, schema.objectStore(name).keyPath]),
  );

  function end(): void {
    if (ended) return;
    ended = true;
    for (const tx of running) abortWith(tx, over);
    ended$.next();
  }

  async function write<T>(storeNames: string[], work: Work<T>): Promise<T> {
    if (ended) throw over;
    const [raw, journal] = begin(
      [...INTERNAL_STORES, ...storeNames.filter((name) => keyPaths.has(name))],
      false,
    );
    const tx = wrap(raw) as unknown as WriteTransaction;
    running.add(raw);
    // The first request, so the transaction is still open to be aborted; `work` need not wait for it.
    const fence = tx
      .objectStore(OFFSETS)
      .get(LEADER)
      .then((holder?: { token: string }) => holder?.token === token || end());
    try {
      return (await Promise.all([work(tx, journal), fence, tx.done]))[0];
    } catch (error) {
      abortWith(raw, error);
      throw raw.error ?? error;
    } finally {
      running.delete(raw);
    }
  }

  return {
    db,
    settings,
    report,
    keyPaths,
    ended$,
    end,
    write,
    first: (source$) => firstValueFrom(source$.pipe(takeUntil(ended$))),
    tell(callback) {
      if (!ended)
        new Promise((resolve) => resolve(callback())).catch((error: unknown) => report.failed(error));
    },
  };
}
