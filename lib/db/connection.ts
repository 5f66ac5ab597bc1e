import { unwrap, wrap, type IDBPDatabase } from 'idb';
import { filter, ReplaySubject, share, takeUntil, type Observable } from 'rxjs';
import { INTERNAL_STORES, requireInternalStores } from '../outbox/layout.js';
import { fromOtherTabs$ } from './channel.js';
import { commits$, type Commit } from './commits.js';
import type { Computation } from './computations.js';
import { WRITES } from './observe-writes.js';
import { override } from './override.js';
import { trackTransaction, type TrackedDatabase, type TrackedTransaction } from './track-transaction.js';

/** What synclane keeps beside an open database. */
export interface Connection extends TrackedDatabase {
  /** This database's commits, from all tabs. Completes when the connection closes. */
  commits$: Observable<Commit>;
  /** Emits once, also to late subscribers: nothing after `db.close()`, an error if the browser dropped the connection. */
  closed$: Observable<Error | undefined>;
  /** Opens a readwrite transaction, with the journal that takes notes on the internal stores. */
  begin(storeNames: string[], track: boolean): TrackedTransaction;
}

// A registered symbol, so that the ES module and CommonJS copies of the library share connections.
const CONNECTION: unique symbol = /* @__PURE__ */ Symbol.for('synclane');
type Connected = IDBDatabase & { [CONNECTION]?: Connection };

// Tests stand several devices side by side, each with an IDBFactory of its own and the same database name.
const factories = /* @__PURE__ */ new WeakMap<object, number>();
let factoryCount = 0;
/** Unless it is held, WebKit collects `indexedDB` and makes another. Tabs would then differ in their ids. */
let current: IDBFactory;

export function factoryId(): number {
  current = indexedDB;
  if (!factories.has(current)) factories.set(current, factoryCount++);
  return factories.get(current)!;
}

/** idb's shortcuts for writing, but for the `commit()`, which spares each a round trip to the storage process. */
function replaceShortcuts(db: IDBDatabase): void {
  for (const name of WRITES) {
    Reflect.set(db, name, async (storeName: string, ...args: [never]) => {
      const tx = db.transaction(storeName, 'readwrite');
      const request: IDBRequest = tx.objectStore(storeName)[name](...args);
      tx.commit();
      const [result] = await Promise.all([wrap(request), wrap(tx).done]);
      return result;
    });
  }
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

  function begin(names: string[], track: boolean, options?: IDBTransactionOptions): TrackedTransaction {
    requireInternalStores(db);
    return trackTransaction(connection, (scope) => transaction(scope, 'readwrite', options), names, track);
  }

  function end(error?: Error): void {
    closed$.next(error);
    closed$.complete();
  }

  const connection: Connection = {
    id,
    writer: crypto.getRandomValues(new Int32Array(1))[0],
    computed,
    guards: new Map(),
    closed$,
    begin,
    isSynced: (name) => !INTERNAL_STORES.includes(name) && !localStores.includes(name) && !computed.has(name),
    commits$: commits$.pipe(
      filter(({ database = id }) => database === id),
      takeUntil(closed$),
      share(),
    ),
  };
  db[CONNECTION] = connection;

  db.transaction = (names, mode, options?: IDBTransactionOptions & { track?: boolean }): IDBTransaction => {
    if (mode !== 'readwrite') return transaction(names, mode, options);
    return begin(typeof names === 'string' ? [names] : [...names], options?.track !== false, options).tx;
  };
  replaceShortcuts(db);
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
