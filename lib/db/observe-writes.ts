import { hidden } from '../outbox/transaction.js';
import { readKeyPath, withKeyPath } from '../protocol/keys.js';
import { isFields, versionOf } from '../protocol/values.js';
import type { Operation } from '../protocol/wire.js';
import type { Change } from '../protocol/change.js';
import { override } from './override.js';
import { failAsRefused, isRefused } from './refused-blobs.js';
import type { Guard } from './schema/guard.js';

export const WRITES = ['add', 'put', 'delete', 'clear'] as const;

export interface WriteObserver {
  /** Whether stored objects get the next `version`. */
  versioned: boolean;
  /** Called before each write; may throw to refuse it. */
  before(): void;
  guard?: Guard;
  /** Called with each write's request. A `success` listener added to it runs after `after`. */
  sent(request: IDBRequest): void;
  /** Called for each row once its request has succeeded, in request order. */
  after(change: Change): void;
}

/** A store of a tracked transaction. */
export interface ObservedStore extends IDBObjectStore {
  /** `put`, for a writer who has just read the row that it replaces, and so spares the request for that. */
  replace(row: unknown, value: unknown, key?: IDBValidKey): IDBRequest<IDBValidKey>;
}

/** Overrides every way to write through this store instance: its methods, and its own and its indexes' cursors. */
export function observeWrites(
  store: IDBObjectStore,
  { versioned, before, guard, sent, after }: WriteObserver,
): void {
  const { name: storeName, keyPath } = store;

  // Queued just ahead of the write, so it sees the row as the write finds it.
  function readBase(key: unknown): IDBRequest | undefined {
    try {
      return key === undefined ? undefined : hidden(store.get(key as IDBValidKey));
    } catch {
      // An invalid key or a finished transaction: the write itself throws the right error.
      return undefined;
    }
  }

  /** Stands in for a row that must not be sent, so that a bad key still throws. */
  function rowWithOnly(key: unknown): unknown {
    return keyPath === null || key === undefined ? {} : withKeyPath({}, keyPath, key);
  }

  function write(
    operation: Operation,
    given: unknown,
    key: unknown,
    send: (value: unknown) => IDBRequest<IDBValidKey>,
    knownBase?: { result: unknown },
  ): IDBRequest<IDBValidKey> {
    before();
    // The caller keeps its object, and may change it before the request succeeds.
    let value: unknown = structuredClone(given);
    if (guard) value = guard(operation, value);
    if (versioned && isFields(value)) value.version = (versionOf(value) ?? 0) + 1;
    if (keyPath !== null) key = readKeyPath(value, keyPath);
    const base = operation === 'add' ? undefined : (knownBase ?? readBase(key));
    const request = isRefused(value) ? failAsRefused(send(rowWithOnly(key))) : send(value);
    request.addEventListener('success', () => {
      if (keyPath !== null && key === undefined) value = withKeyPath(value, keyPath, request.result);
      after({ operation, storeName, key: copyKey(request.result), value, base: base?.result });
    });
    sent(request);
    return request;
  }

  /** Asks for the keys that a delete will hit. The function that it returns has them once that has succeeded. */
  function readKeys(query: IDBValidKey | IDBKeyRange | null): () => IDBValidKey[] {
    if (query === null || query instanceof IDBKeyRange) {
      const request = hidden(store.getAllKeys(query));
      return () => request.result;
    }
    // A single key is recorded even without a row: the backend may have a document that was not pulled yet.
    const key: IDBValidKey = IDBKeyRange.only(query).lower;
    return () => [key];
  }

  function remove(query: IDBValidKey | IDBKeyRange | null, send: () => IDBRequest): IDBRequest {
    before();
    guard?.('delete', undefined);
    const keysOfRows = readKeys(query);
    const rows = hidden(store.getAll(query));
    const request = send();
    request.addEventListener('success', () => {
      const bases = rows.result;
      keysOfRows().forEach((key, i) => after({ operation: 'delete', storeName, key, base: bases[i] }));
    });
    sent(request);
    return request;
  }

  function observeCursors(source: IDBObjectStore | IDBIndex): void {
    override(source, 'openCursor', (openCursor) => (...args) => {
      const request = openCursor(...args);
      request.addEventListener('success', () => {
        const cursor = request.result;
        if (!cursor || Object.hasOwn(cursor, 'update')) return;
        override(cursor, 'update', (update) => (value) => write('put', value, cursor.primaryKey, update));
        override(cursor, 'delete', (send) => () => remove(cursor.primaryKey, send));
      });
      return request;
    });
  }

  const put = store.put.bind(store);
  (store as ObservedStore).replace = (row, given, key): IDBRequest<IDBValidKey> =>
    write('put', given, key, (value) => put(value, key), { result: row });
  for (const operation of ['add', 'put'] as const) {
    override(
      store,
      operation,
      (send) => (given, key) => write(operation, given, key, (value) => send(value, key)),
    );
  }
  override(
    store,
    'delete',
    (send) => (query) => (query == null ? send(query) : remove(query, () => send(query))),
  );
  override(store, 'clear', (send) => () => remove(null, send));
  observeCursors(store);
  override(store, 'index', (open) => (name) => {
    const index = open(name);
    if (!Object.hasOwn(index, 'openCursor')) observeCursors(index);
    return index;
  });
}

// The caller receives the request's own result, and may change an array or a date.
const copyKey = (key: IDBValidKey): IDBValidKey => (typeof key === 'object' ? structuredClone(key) : key);
