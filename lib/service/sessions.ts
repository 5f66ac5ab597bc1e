import { BehaviorSubject, firstValueFrom, ReplaySubject, type Observable } from 'rxjs';
import { openDB, type OpenDBOptions } from '../db/open.js';
import { SyncManager } from '../sync/sync-manager.js';
import { accountOf, targetOf, type AnyConfig } from './config.js';
import { eraseEverywhere, RESET_VERSION } from './erase.js';
import { Session, type Opened } from './session.js';
import type { Declarations } from './stores/declarations.js';
import { openDeclared, syncOptionsOf } from './stores/open.js';

/** A service's sessions: the first, and a new one after each reset or change of account, until the service closes. */
export class Sessions {
  readonly #current$: BehaviorSubject<Session>;
  readonly #closed$ = new ReplaySubject<void>(1);
  #isClosed = false;
  /** The number of the connection in use. Each reset, from any tab, makes a new one. */
  #connection = 0;

  /** The session in use, at once and after each change. */
  readonly current$: Observable<Session>;
  /** Emits when the service closes, also to late subscribers. */
  readonly closed$: Observable<void> = this.#closed$;

  constructor(
    private readonly config: AnyConfig,
    private readonly declarations: Declarations | undefined,
    private readonly report: (error: unknown) => void,
  ) {
    const first = new Session(accountOf(config.sync));
    this.#current$ = new BehaviorSubject(first);
    this.current$ = this.#current$;
    const autoStart = Boolean(config.sync) && config.sync?.autoStart !== false && !this.isSignedOut;
    first.opened$.subscribe({
      next: ({ sync }) => {
        if (autoStart && first === this.current && !this.#isClosed) sync.start();
      },
      error: report,
    });
    void first.settle(this.#open(this.#connection, first.account));
  }

  get current(): Session {
    return this.#current$.value;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Sync without an account would take any data for its own, so with `currentAccount` it waits for a sign-in. */
  get isSignedOut(): boolean {
    return this.config.sync?.currentAccount !== undefined && this.current.account === undefined;
  }

  /** Deletes the database, after the calls made so far. Later calls go to an empty one. */
  reset(): void {
    this.#reopen(() => eraseEverywhere(this.config.name, this.config.blocked));
  }

  /** Makes a new manager on the same connection if the account has changed, since a manager serves one. */
  followAccount(): void {
    const account = accountOf(this.config.sync);
    if (this.#isClosed || account === this.current.account) return;
    this.#replace(account, async (previous) => {
      const opened = await firstValueFrom(previous.opened$);
      opened.sync.stop();
      return this.#manage(opened, account);
    });
  }

  /** Takes effect after the calls that wait for the open. */
  close(): Promise<void> {
    this.#isClosed = true;
    const closing = this.current.close();
    this.#closed$.next();
    return closing;
  }

  /** Moves on to a new session, with sync stopped. */
  #replace(account: string | undefined, takeOver: (previous: Session) => Promise<Opened>): void {
    const previous = this.current;
    const next = new Session(account);
    next.opened$.subscribe({ error: this.report });
    // First, so that no subscriber sees the previous one end.
    this.#current$.next(next);
    void next.settle(takeOver(previous));
  }

  /** Opens anew without an account: a manager claims the database at once, and it is for whoever syncs next. */
  #reopen(whileClosed?: () => Promise<void>): void {
    this.#connection++;
    const connection = this.#connection;
    this.#replace(undefined, async (previous) => {
      await previous.close();
      await whileClosed?.();
      return this.#open(connection, undefined);
    });
  }

  async #open(connection: number, account: string | undefined): Promise<Opened> {
    const { name, version, sync, migrations = {}, upgrade, localStores, blocked, terminated } = this.config;
    if (!globalThis.indexedDB) throw new Error(`Database "${name}" cannot open: there is no IndexedDB here`);
    const callbacks: OpenDBOptions = {
      blocked,
      terminated,
      blocking: (...args) => this.#makeWay(connection, ...args),
    };
    const stampField = sync?.updatedAtAttribute ?? 'updatedAt';
    const db = await (this.declarations
      ? openDeclared(name, version, callbacks, { shapes: this.declarations, migrations, stampField })
      : openDB(name, version, { ...callbacks, upgrade, localStores }));
    return this.#manage({ db }, account);
  }

  async #manage(connected: Omit<Opened, 'sync'>, account: string | undefined): Promise<Opened> {
    const { db } = connected;
    try {
      const attachments = connected.attachments ?? this.config.attachments?.(db);
      const sync = new SyncManager(db, targetOf(this.config.sync), {
        ...this.config.sync,
        ...(this.declarations && { stores: syncOptionsOf(db, this.declarations) }),
        account,
        attachments,
      });
      await this.config.setup?.(db, sync);
      return { db, sync, attachments };
    } catch (error) {
      db.close();
      throw error;
    }
  }

  /** Another tab wants to reset, upgrade or delete the database, and waits until this connection closes. */
  #makeWay(connection: number, version: number, wanted: number | null, event: IDBVersionChangeEvent): void {
    if (wanted === RESET_VERSION) {
      // Any other connection is closing already.
      if (connection === this.#connection && !this.#isClosed) this.#reopen();
      return;
    }
    try {
      this.config.blocking?.(version, wanted, event);
    } finally {
      void this.close();
    }
  }
}
