import type { DBSchema } from 'idb';
import { defer, distinctUntilChanged, filter, map, of, Subject, type Observable } from 'rxjs';
import { createTask, type Task } from '../../service/synclane.js';
import type { Change } from '../../protocol/change.js';
import { keyId } from '../../protocol/keys.js';
import { isEqual, isFields } from '../../protocol/values.js';
import type { SyncEvent, SyncStatus } from '../../sync/events.js';
import type { FakeAnswers, FakeSynclane } from './controls.js';
import { checkKey } from './keys.js';
import { createLifetime } from './lifetime.js';
import { createOutbox } from './outbox.js';
import { copy, createStore, type FakeStore, type FakeStores, type Row, type Store } from './store.js';

const sameItems = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.length === b.length && a.every((item, i) => Object.is(item, b[i]));

const FORBIDDEN = { reason: 'refused', status: 403, message: 'The backend answered 403' } as const;

/**
 * A stand-in for the service of `synclane/angular`. Queries emit and writes end at once,
 * so it runs in virtual time. Changes stay pending until the test acknowledges or rejects them.
 *
 * @example
 * const db = fakeSynclane<Schema>({ todos: { rows: [{ id: 'a', title: 'Buy milk' }] } });
 * m.cold('--x').subscribe(() => db.pull('todos', { id: 'b', title: 'Water plants' }));
 */
export function fakeSynclane<Schema extends DBSchema | unknown = unknown>(
  stores?: FakeStores<Schema>,
  answers?: FakeAnswers,
): FakeSynclane<Schema>;
export function fakeSynclane(definitions: FakeStores = {}, answers: FakeAnswers = {}): FakeSynclane {
  const stores = new Map(
    Object.entries(definitions).map(([name, store]) => [name, createStore(name, store as FakeStore)]),
  );
  const life = createLifetime();
  const { query, now, changed } = life;
  const outbox = createOutbox(storeOf);
  const events$ = new Subject<SyncEvent>();
  const failures: unknown[] = [];
  let given: Omit<SyncStatus, 'pending'> = { state: 'idle', pulled: 0, refetches: 0 };

  function storeOf(name: string): Store {
    const store = stores.get(name);
    if (!store) throw new DOMException(`No store "${name}": list it in fakeSynclane()`, 'NotFoundError');
    return store;
  }

  function status(): SyncStatus {
    const all = { pending: outbox.pending().length, ...given };
    return {
      ...all,
      state: life.ended ? 'closed' : all.state === 'idle' && all.pending ? 'syncing' : all.state,
    };
  }

  function setStatus(fields: Partial<SyncStatus>): void {
    given = { ...given, ...fields };
    changed();
  }

  function announce(events: SyncEvent[]): void {
    changed();
    events.forEach((event) => events$.next(event));
  }

  function apply(operation: Change['operation'], storeName: string, { key, value }: Row): IDBValidKey {
    const store = storeOf(storeName);
    if (!store.local) {
      if (isFields(value)) value.version = typeof value.version === 'number' ? value.version + 1 : 1;
      outbox.record({
        operation,
        storeName,
        key,
        ...(operation !== 'delete' && { value }),
        base: store.get(key),
      });
    }
    store.set({ key, value });
    return key;
  }

  const remove = (name: string, key: unknown): void =>
    void apply('delete', name, { key: checkKey(key), value: undefined });

  const write = <T>(work: () => T): Task<T> =>
    now(() => {
      if (failures.length) throw failures.shift();
      const result = work();
      changed();
      return result;
    });

  function receive(storeName: string, row: Row): void {
    outbox.receive(storeName, row);
    given = { ...given, pulled: given.pulled + 1 };
    announce([{ type: 'pulled', storeName, count: 1, hasMore: false }]);
  }

  function answer<T>(method: keyof FakeAnswers, work: unknown): Observable<T> {
    const answer$ = answers[method]?.(work);
    if (!answer$)
      throw new Error(`${method}() needs an answer: fakeSynclane(stores, { ${method}: () => of(…) })`);
    return answer$ as Observable<T>;
  }

  function whenPushed(storeName: string, key: IDBValidKey): Observable<void> {
    const since = outbox.pending(storeName, key)[0]?.id ?? Infinity;
    return life.changes$.pipe(
      filter(() => life.ended || !outbox.pending(storeName, key).length),
      map(() => {
        if (life.ended) throw new Error(`The database closed before ${keyId([storeName, key])} was pushed`);
        const rejected = outbox
          .rejected()
          .find((it) => it.id >= since && it.storeName === storeName && keyId(it.key) === keyId(key));
        if (rejected) throw new Error(rejected.cause.message, { cause: rejected });
      }),
    );
  }

  function retry(id: number): boolean {
    const change = outbox.takeRejected(id);
    if (!change) return false;
    const { operation, storeName, key, value } = change;
    const row = storeOf(storeName).get(key);
    const next = isFields(value) ? { ...value, version: isFields(row) ? row.version : undefined } : value;
    apply(operation === 'delete' ? operation : row === undefined ? 'add' : 'put', storeName, {
      key,
      value: next,
    });
    return true;
  }

  return {
    watch: (name, key) => query(() => storeOf(name).get(key)),
    watchAll: (name, options = {}) => query(() => storeOf(name).select(options as object), sameItems),
    liveQuery: <T>(read: unknown) => life.during(defer(() => answer<T>('liveQuery', read))),

    add: (name, value, key) => write(() => apply('add', name, storeOf(name).prepare(value, key, true))),
    put: (name, value, key) => write(() => apply('put', name, storeOf(name).prepare(value, key))),
    update: (name, key, edit) =>
      write(() => {
        const store = storeOf(name);
        if (store.get(key) === undefined) return false;
        const row = store.prepare(edit(copy(store.get(key))), store.outOfLine(key));
        if (keyId(row.key) !== keyId(key))
          throw new DOMException('An update cannot change the key', 'DataError');
        apply('put', name, row);
        return true;
      }),
    delete: (name, key) => write(() => remove(name, key)),
    clear: (name) =>
      write(() =>
        storeOf(name)
          .keys()
          .forEach((key) => remove(name, key)),
      ),
    run: <T>(work: unknown) => life.task(() => answer<T>('run', work)),

    status$: life.changes$.pipe(
      map(status),
      distinctUntilChanged((a, b) => isEqual(a, b)),
    ),
    events$: life.during(events$),
    rejected$: query(outbox.rejected),
    pending$: (name, key) => query(() => outbox.pending(name, key).length > 0),
    whenPushed: (name, key) => life.task(() => whenPushed(name, key)),
    syncNow: () => now(status),
    retryRejected: (id) => write(() => retry(id)),
    dismissRejected: (id) => write(() => !!outbox.takeRejected(id)),
    start: () => now(() => setStatus(given.state === 'stopped' ? { state: 'idle' } : {})),
    stop: () => createTask(of(setStatus({ state: 'stopped' }))),
    close: () => createTask(of(life.end())),

    get outbox() {
      return outbox.pending().map(({ id: _id, ...change }) => change);
    },
    rows: (name) => storeOf(name).select({}),
    pull: (name, value, key) => receive(name, storeOf(name).prepare(value, key)),
    pullDelete: (name, key) => receive(name, { key: checkKey(key), value: undefined }),
    acknowledge: (name, key) => announce(outbox.acknowledge(name, key)),
    reject: (name, key, cause) => announce(outbox.reject(name, key, { ...FORBIDDEN, ...cause })),
    setStatus,
    emit: (event) => events$.next(event),
    failNextWrite: (error) => void failures.push(error),
    fail(error) {
      given = { ...given, lastError: { message: String(error) } };
      life.end({ error });
    },
  };
}
