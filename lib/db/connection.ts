import { unwrap, wrap, type IDBPDatabase, type IDBPTransaction } from 'idb';
import { filter, ReplaySubject, share, takeUntil, type Observable } from 'rxjs';
import { fromOtherTabs$ } from './channel.js';
import { commits$, type Commit } from './commits.js';
import type { Journal } from './journal.js';
import { override, WRITES } from './observe-writes.js';
import { INTERNAL_STORES, requireInternalStores } from './schema.js';
import { trackTransaction } from './track-transaction.js';

export type WriteTransaction = IDBPTransaction<unknown, string[], 'readwrite'>;

export interface Computation {
  sources: string[];
  handler(tx: WriteTransaction, change: unknown): unknown;
}

/** What synclane keeps beside an open database. */
export interface Connection {
  /** Names the database in commits, messages and locks. */
  id: string;
  /** The computed stores registered on this connection, by name. */
  computed: Map<string, Computation>;
  isSynced(storeName: string): boolean;
  /** This database's commits, from all tabs. Completes when the connection closes. */
  commits$: Observable<Commit>;
  /** Emits once, also to late subscribers: nothing after `db.close()`, an error if the browser dropped the connection. */
  closed$: Observable<Error | undefined>;
  /** Opens a readwrite transaction, with the journal that takes notes on the internal stores. */
  begin(storeNames: string[], track: boolean): [IDBTransaction, Journal];
}

// A registered symbol, so that the ES module and CommonJS copies of the library share connections.
const CONNECTION: unique symbol = /* @__PURE__ */ Symbol.for('synclane');
type Connected = IDBDatabase & { [CONNECTION]?: Connection };

// Tests stand several devices side by side, each with an IDBFactory of its own and the same database name.
const factories = /* @__PURE__ */ new WeakMap<object, number>();
let factoryCount = 0;

export function factoryId(): number {
  if (!factories.has(indexedDB)) factories.set(indexedDB, factoryCount++);
  return factories.get(indexedDB)!;
}

/** Starts to track the writes made through a raw database, unless that is done already. */
export function connect(db: Connected, factory: number, localStores: readonly string[] = []): void {
  if (db[CONNECTION]) return;
  const id = `${factory}:${db.name}`;
  const closed$ = new ReplaySubject<Error | undefined>(1);
  const computed = new Map<string, Computation>();
  const open = db.transaction.bind(db);
  const dropped = (): void => end(new Error(`The browser closed database "${db.name}"`));

  function transaction(...args: Parameters<typeof open>): IDBTransaction {
    try {
      return open(...args);
    } catch (error) {
      // A browser may lose the connection without a `close` event. After `db.close()` this changes nothing.
      if ((error as Error).name === 'InvalidStateError') dropped();
      throw error;
    }
  }

  function begin(
    names: string[],
    track: boolean,
    options?: IDBTransactionOptions,
  ): [IDBTransaction, Journal] {
    requireInternalStores(db);
    return trackTransaction(connection, (scope) => transaction(scope, 'readwrite', options), names, track);
  }

  function end(error?: Error): void {
    closed$.next(error);
    closed$.complete();
  }

  const connection: Connection = (db[CONNECTION] = {
    id,
    computed,
    closed$,
    begin,
    isSynced: (name) => !INTERNAL_STORES.includes(name) && !localStores.includes(name) && !computed.has(name),
    commits$: commits$.pipe(
      filter(({ database = id }) => database === id),
      takeUntil(closed$),
      share(),
    ),
  });

  db.transaction = (names, mode, options?: IDBTransactionOptions & { track?: boolean }): IDBTransaction =>
    mode === 'readwrite'
      ? begin(typeof names === 'string' ? [names] : [...names], options?.track !== false, options)[0]
      : transaction(names, mode, options);
  // idb's shortcuts, but for the `commit()`, which spares each of them a round trip to the storage process.
  for (const name of WRITES) {
    Reflect.set(db, name, async (storeName: string, ...args: [never]) => {
      const tx = db.transaction(storeName, 'readwrite');
      const request: IDBRequest = tx.objectStore(storeName)[name](...args);
      tx.commit();
      return (await Promise.all([wrap(request), wrap(tx).done]))[0];
    });
  }
  override(db, 'close', (close) => () => {
    // First, so that a leader can still give up its lease.
    end();
    close();
  });
  db.addEventListener('close', dropped);
  // Keeps the channel open between commits.
  fromOtherTabs$.pipe(takeUntil(closed$)).subscribe();
}

/** The connection behind a database that synclane opened. */
export function connectionOf<Schema>(db: IDBPDatabase<Schema>): Connection {
  const connection = (unwrap(db as IDBPDatabase) as Connected | undefined)?.[CONNECTION];
  if (!connection) throw new TypeError("Expected a database from synclane's openDB(), awaited");
  return connection;
}
