import { unwrap, type IDBPDatabase } from 'idb';
import { touches, type Commit } from '../db/commits.js';
import { override, WRITES } from '../db/observe-writes.js';
import { keyId } from '../db/rows.js';
import { concerns, isKey, within, type KeyTest } from './keys.js';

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

/** What was read from one store or index. Single keys are a set, as a join may read thousands. */
interface Reads {
  storeName: string;
  keys: Set<string>;
  ranges: KeyTest[];
  concern: ReturnType<typeof concerns>;
}

function refuseWrite(): never {
  throw new Error('A liveQuery function may only read: move the write out of it');
}

/** A read-only stand-in for `db`, and a test of whether a commit touches what was read through it so far. */
export function trackReads(db: IDBPDatabase): [db: IDBPDatabase, isAffected: (commit: Commit) => boolean] {
  const sources = new Map<string, Reads>();

  function observe<Source extends IDBObjectStore | IDBIndex>(source: Source, ...path: string[]): Source {
    // A transaction hands out the same instance each time.
    if (Object.hasOwn(source, 'get')) return source;
    const id = keyId(path);
    if (!sources.has(id)) {
      const keys = new Set<string>();
      const ranges: KeyTest[] = [];
      const concern = concerns(source, (key) => keys.has(keyId(key)) || ranges.some((test) => test(key)));
      sources.set(id, { storeName: path[0], keys, ranges, concern });
    }
    const { keys, ranges } = sources.get(id)!;
    for (const method of READS.filter((name) => name in source)) {
      override(source as IDBObjectStore, method as 'getAll', (read) => (...args) => {
        const [query] = args;
        const request = read(...args);
        const key = isKey(query) && keyId(query);
        const note = (): unknown =>
          key ? keys.add(key) : ranges.push(within(query instanceof IDBKeyRange ? query : undefined));
        // The open transaction holds off writers, so the read includes every commit announced until it succeeds.
        request.addEventListener('success', note, { once: true });
        return request;
      });
    }
    return source;
  }

  const transaction: IDBPDatabase['transaction'] = (names: string[], mode = 'readonly', ...rest: []) => {
    if (mode !== 'readonly') refuseWrite();
    const tx = db.transaction(names, mode, ...rest);
    // An early commit would let writers in before the results arrive.
    unwrap(tx).commit = (): void => {};
    override(unwrap(tx), 'objectStore', (objectStore) => (name) => {
      const store = objectStore(name);
      if (!Object.hasOwn(store, 'index')) {
        override(store, 'index', (index) => (indexName) => observe(index(indexName), name, indexName));
      }
      return observe(store, name);
    });
    return tx as never;
  };

  // idb's shortcuts for reading call `this.transaction`.
  const methods: PropertyDescriptorMap = { transaction: { value: transaction } };
  for (const name of WRITES) methods[name] = { value: refuseWrite };

  return [
    Object.create(db, methods),
    (commit) =>
      [...sources.values()].some(
        ({ storeName, concern }) =>
          touches(commit, storeName) && (commit.stores?.get(storeName)?.some(concern) ?? true),
      ),
  ];
}
