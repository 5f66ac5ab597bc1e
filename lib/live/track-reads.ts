import { unwrap, type IDBPDatabase } from 'idb';
import { WRITES } from '../db/observe-writes.js';
import { override } from '../db/override.js';
import type { ReadLog } from './read-log.js';

// `getAllRecords` is missing from some browsers.
const READS = [
  'get',
  'getKey',
  'getAll',
  'getAllKeys',
  'getAllRecords',
  'count',
  'openCursor',
  'openKeyCursor',
];

function refuseWrite(): never {
  throw new Error('A liveQuery function may only read: move the write out of it');
}

/** A transaction hands out the same store or index each time, and that must be observed only once. */
const isObserved = (source: IDBObjectStore | IDBIndex): boolean => Object.hasOwn(source, 'get');

function observeReads(source: IDBObjectStore | IDBIndex, log: ReadLog): void {
  const reads = log.of(source);
  for (const method of READS.filter((name) => name in source)) {
    override(source as IDBObjectStore, method as 'getAll', (read) => (...args) => {
      const request = read(...args);
      reads.note(request, args[0]);
      return request;
    });
  }
}

function observeStore(store: IDBObjectStore, log: ReadLog): void {
  observeReads(store, log);
  override(store, 'index', (openIndex) => (name) => {
    const index = openIndex(name);
    if (!isObserved(index)) observeReads(index, log);
    return index;
  });
}

function observeTransaction(tx: IDBTransaction, log: ReadLog): void {
  // An early commit would let writers in before the results arrive.
  tx.commit = (): void => {};
  override(tx, 'objectStore', (openStore) => (name) => {
    const store = openStore(name);
    if (!isObserved(store)) observeStore(store, log);
    return store;
  });
}

/** A read-only stand-in for `db`, which notes in `log` what is read through it. */
export function trackReads(db: IDBPDatabase, log: ReadLog): IDBPDatabase {
  function transaction(names: string[], mode = 'readonly', options?: IDBTransactionOptions): unknown {
    if (mode !== 'readonly') refuseWrite();
    const tx = db.transaction(names, mode, options);
    observeTransaction(unwrap(tx), log);
    return tx;
  }

  // idb's shortcuts for reading call `this.transaction`.
  const methods: PropertyDescriptorMap = { transaction: { value: transaction } };
  for (const name of WRITES) methods[name] = { value: refuseWrite };
  return Object.create(db, methods);
}
