import { BehaviorSubject, ReplaySubject, type Observable } from 'rxjs';
import { openDB } from '../db/open.js';
import { SyncManager } from '../sync/sync-manager.js';
import { targetOf, type SynclaneConfig } from './config.js';
import { eraseEverywhere, RESET_VERSION } from './erase.js';
import { Session, type Opened } from './session.js';

/** A service's sessions: the first, and a new one after each reset, until the service closes. */
export class Sessions {
  readonly #current$ = new BehaviorSubject(new Session());
  readonly #closed$ = new ReplaySubject<void>(1);
  #isClosed = false;

  /** The session in use, at once and after each change. */
  readonly current$: Observable<Session> = this.#current$;
  /** Emits when the service closes, also to late subscribers. */
  readonly closed$: Observable<void> = this.#closed$;

  constructor(
    private readonly config: SynclaneConfig,
    private readonly report: (error: unknown) => void,
  ) {
    const first = this.current;
    const autoStart = Boolean(config.sync) && config.sync?.autoStart !== false;
    first.opened$.subscribe({
      next: ({ sync }) => {
        if (autoStart && this.#isInUse(first)) sync.start();
      },
      error: report,
    });
    void first.settle(this.#open(first));
  }

  get current(): Session {
    return this.#current$.value;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Deletes the database, after the calls made so far. Later calls go to an empty one. */
  reset(): void {
    this.#replace(() => eraseEverywhere(this.config.name, this.config.blocked));
  }

  /** Takes effect after the calls that wait for the open. */
  close(): Promise<void> {
    this.#isClosed = true;
    const closing = this.current.close();
    this.#closed$.next();
    return closing;
  }

  #isInUse(session: Session): boolean {
    return session === this.current && !this.#isClosed;
  }

  /** Moves on to a new session, with sync stopped. `between` runs while neither is open. */
  #replace(between?: () => Promise<void>): void {
    const previous = this.current;
    const next = new Session();
    next.opened$.subscribe({ error: this.report });
    // First, so that no subscriber sees the previous one close.
    this.#current$.next(next);
    const closed = previous.close().then(between);
    void next.settle(closed.then(() => this.#open(next)));
  }

  async #open(session: Session): Promise<Opened> {
    const { name, version, sync: syncConfig, setup, ...options } = this.config;
    if (!globalThis.indexedDB) throw new Error(`Database "${name}" cannot open: there is no IndexedDB here`);
    const db = await openDB(name, version, {
      ...options,
      blocking: (...args) => this.#makeWay(session, ...args),
    });
    try {
      const sync = new SyncManager(db, targetOf(syncConfig), { ...syncConfig });
      await setup?.(db, sync);
      return { db, sync };
    } catch (error) {
      db.close();
      throw error;
    }
  }

  /** Another tab wants to reset, upgrade or delete the database, and waits until this connection closes. */
  #makeWay(session: Session, version: number, wanted: number | null, event: IDBVersionChangeEvent): void {
    if (wanted === RESET_VERSION) {
      if (this.#isInUse(session)) this.#replace();
      return;
    }
    try {
      this.config.blocking?.(version, wanted, event);
    } finally {
      void this.close();
    }
  }
}
