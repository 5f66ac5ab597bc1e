import type { DBSchema, IDBPDatabase, StoreKey, StoreNames, StoreValue } from 'idb';
import { filter, map, merge, share, Subject, takeUntil, type Observable, type Subscription } from 'rxjs';
import type { Backend } from '../backend/backend.js';
import type { SyncError } from '../backend/sync-error.js';
import { connectionOf } from '../db/connection.js';
import { transact } from '../db/transact.js';
import { clearOutbox } from '../outbox/upkeep.js';
import { OUTBOX_SCOPE } from '../outbox/transaction.js';
import type { Change } from '../protocol/change.js';
import { randomId } from '../protocol/random-id.js';
import type { PendingDocument, RejectedChange, SyncEvent, SyncStatus } from './status/events.js';
import { KEYS_ARE_IDS } from './documents/identity.js';
import { takePart } from './election/election.js';
import type { Candidate } from './election/sync-as-leader.js';
import { assignedIds } from './ids/assigned-ids.js';
import type { SyncOptions } from './options/options.js';
import { useDefault } from './push/ask-app.js';
import { settingsOf } from './options/settings.js';
import { claimDatabase } from './status/account.js';
import { messagesOf } from './status/participant.js';
import { watchPendingDocuments } from './status/pending-documents.js';
import { askForResync, whenPulled } from './status/pulled.js';
import { hasChanges, watchHasChanges, whenPushed } from './status/pending.js';
import { NOT_STARTED } from './status/progress.js';
import { dismissRejected, retryRejected, watchRejected } from './status/rejected.js';
import { refresh, syncNow } from './status/sync-now.js';
import { watchStatus } from './status/watch-status.js';

/**
 * Syncs a database with a backend. Every tab may have one: one of them leads, and all show the same status.
 *
 * @example
 * const sync = new SyncManager(db, 'https://example.com/api');
 * sync.start();
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a plain `SyncManager` type fits any database
export class SyncManager<Schema extends DBSchema | unknown = any> {
  /** What sync does, in whichever tab leads. Subscribing does not start it. */
  readonly events$: Observable<SyncEvent>;
  /** The same events, and this tab takes part in sync while it is subscribed. `stop()` completes it. */
  readonly sync$: Observable<SyncEvent>;
  /** Where sync stands: at once, then on every change. */
  readonly status$: Observable<SyncStatus>;
  /** The changes that were given up, oldest first. They stay, across reloads, until retried or dismissed. */
  readonly rejected$: Observable<RejectedChange<Schema>[]>;
  /** What waits to be pushed, and why: the 100 oldest documents with changes. */
  readonly pendingDocuments$: Observable<PendingDocument<Schema>[]>;

  readonly #db: IDBPDatabase;
  readonly #participant: Candidate;
  readonly #stop$ = new Subject<void>();
  #started?: Subscription;

  /** A URL as `backend` stands for a backend that keeps the plain protocol. */
  constructor(db: IDBPDatabase<Schema>, backend: string | Backend, options: SyncOptions<Schema> = {}) {
    const { id, closed$ } = connectionOf(db);
    const messages = messagesOf(id);
    const settings = settingsOf(backend, options as SyncOptions);
    this.#db = db as IDBPDatabase;
    this.#participant = {
      id: randomId(),
      db: this.#db,
      settings,
      identityFor: settings.backend.assignsIds ? assignedIds : () => KEYS_ARE_IDS,
      messages,
      callbacks: {
        onfetchsuccess: (...args) => this.onfetchsuccess(...args),
        onfetcherror: (error) => this.onfetcherror(error),
        onpushsuccess: (change) => this.onpushsuccess(change),
        pushErrorHandler: () =>
          this.onpusherror === SyncManager.prototype.onpusherror ? undefined : this.onpusherror.bind(this),
      },
    };
    this.events$ = messages.all$.pipe(
      map(({ event }) => event),
      filter(Boolean),
      takeUntil(closed$),
    );
    this.sync$ = merge(this.events$, takePart(this.#participant)).pipe(takeUntil(this.#stop$), share());
    this.status$ = watchStatus(this.#participant);
    this.rejected$ = watchRejected(this.#db) as Observable<RejectedChange<Schema>[]>;
    this.pendingDocuments$ = watchPendingDocuments(this.#participant) as Observable<
      PendingDocument<Schema>[]
    >;
    // At once, since the app may write long before it starts to sync. If this fails, leading tries it again.
    claimDatabase(this.#participant).catch(() => {});
  }

  /** Takes part in sync until `stop()`. While the state is `unauthorized`, this tab takes the lead. */
  start(): void {
    if (this.#started?.closed ?? true) this.#started = this.sync$.subscribe();
    const { id, messages } = this.#participant;
    messages.post({ offer: id });
  }

  /** Ends this tab's part in sync. No reply that is under way writes anything, and nothing pending is lost. */
  stop(): void {
    this.#stop$.next();
  }

  /** Forgets all pending changes, rejected changes and cursors, and the `account`. The app's stores stay, with their ids. */
  async clear(): Promise<[void, void]> {
    await transact(this.#db, OUTBOX_SCOPE, clearOutbox);
    this.#participant.messages.post({ progress: NOT_STARTED });
    // synceddb resolves to this.
    return [undefined, undefined];
  }

  /** Whether a document has changes that the backend has not acknowledged. */
  async hasLocalChanges<Name extends StoreNames<Schema>>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
  ): Promise<boolean> {
    return hasChanges(this.#db, { storeName: storeName as string, key });
  }

  /** `hasLocalChanges` as a stream: at once, then on every change. */
  pending$<Name extends StoreNames<Schema>>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
  ): Observable<boolean> {
    return watchHasChanges(this.#db, { storeName: storeName as string, key });
  }

  /**
   * Resolves once a document has no pending changes. Rejects if one of them is rejected first (the error's `cause`
   * is the `RejectedChange`), or on `clear()` or `db.close()`.
   */
  whenPushed<Name extends StoreNames<Schema>>(storeName: Name, key: StoreKey<Schema, Name>): Promise<void> {
    return whenPushed(this.#db, { storeName: storeName as string, key });
  }

  /**
   * Polls a store, or every store, and tries every pending change now, also if sync is not started. Resolves to the
   * status after that: a failure shows there, and is no rejection.
   */
  syncNow(storeName?: StoreNames<Schema>): Promise<SyncStatus> {
    // As a listener, it is given an event.
    return syncNow(
      this.#participant,
      this.sync$,
      this.status$,
      typeof storeName === 'string' ? storeName : undefined,
    );
  }

  /** Fetches one document now, and resolves to its row after that. Rejects if the backend gives no answer. */
  refresh<Name extends StoreNames<Schema>>(
    storeName: Name,
    key: StoreKey<Schema, Name>,
  ): Promise<StoreValue<Schema, Name> | undefined> {
    const row = refresh(this.#participant, this.sync$, { storeName: storeName as string, key });
    return row as Promise<StoreValue<Schema, Name> | undefined>;
  }

  /** Resolves once a store, or every store, has been pulled whole on this device, now or at any time before. */
  whenPulled(storeName?: StoreNames<Schema>): Promise<void> {
    return whenPulled(this.#participant, storeName as string | undefined);
  }

  /**
   * Pulls a store, or every store, from the start, and then removes the rows that the backend no longer lists.
   * Resolves as `syncNow()` does. One that has failed goes on with the next poll.
   */
  async resync(storeName?: StoreNames<Schema>): Promise<SyncStatus> {
    await askForResync(this.#participant, storeName as string | undefined);
    return this.syncNow();
  }

  /**
   * Makes a rejected change again, on top of the row as it is now. With a `value`, that is written in its place.
   * A list of ids is retried oldest first, all or none. Resolves to false if no such change is listed.
   */
  retryRejected(
    id: number | readonly number[],
    value?: StoreValue<Schema, StoreNames<Schema>>,
  ): Promise<boolean> {
    return retryRejected(this.#participant, id, value);
  }

  /** Takes a change, or several, off `rejected$` for good. Resolves to false if no such change is listed. */
  dismissRejected(id: number | readonly number[]): Promise<boolean> {
    return dismissRejected(this.#db, id);
  }

  /** Assign it to hear of each stored page, empty ones too. Callbacks run in the leading tab only. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- one callback serves all stores
  onfetchsuccess(_storeName: string, _entities: any[], _hasMore: boolean): void {}

  /** Assign it to hear of each failed poll. */
  onfetcherror(_error: SyncError): void {}

  /** Assign it to hear of each acknowledged change. */
  onpushsuccess(_change: Change): void {}

  /**
   * Assign it to handle replies that are no success yourself, by calling one of the last three arguments, now or
   * later. If it throws, the change is retried. Calling the original hands a reply back to the default handling.
   */
  onpusherror(
    _change: Change,
    response: Response,
    _retryAfter: (delay: number) => void,
    _discardLocalChange: () => void,
    // eslint-disable-next-line @typescript-eslint/no-explicit-any -- one callback serves all stores
    _overrideRemoteChange: (entity: any) => void,
  ): void {
    useDefault(response);
  }
}
