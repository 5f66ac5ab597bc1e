import type { DBSchema, IDBPDatabase, IDBPObjectStore, StoreNames, StoreValue } from 'idb';
import type { OperatorFunction } from 'rxjs';
import type { Commit, RowChange } from '../db/commits.js';
import { compareKeys, isKey } from '../protocol/key-order.js';
import { keyId, readKeyPath, type KeyPath } from '../protocol/keys.js';
import type { Path } from './data/types.js';
import { checkPath } from './data/where.js';
import { join, type RelatedStore } from './join.js';
import type { KeyOf, RelatedChange } from './pairs.js';
import { openStore, readRange, sourceOf, type Row } from './read-store.js';
import { changesOf } from './with-related.js';

/** A row, and the documents that refer to it, in key order. */
export type Family<T, Child> = readonly [row: T, children: readonly Child[]];

/** The keys of each list of children, by which a commit finds its rows there. */
const keysOf = /* @__PURE__ */ new WeakMap<unknown[], IDBValidKey[]>();

function listOf(rows: Row[]): unknown[] {
  const children = rows.map(({ value }) => value);
  keysOf.set(
    children,
    rows.map(({ key }) => key),
  );
  return children;
}

/** Rows by the `keyId` of each parent that `parentsOf` gives for them. */
function byParent<T>(
  rows: T[],
  parentsOf: (row: T) => unknown[],
): Map<string, { key: IDBValidKey; rows: T[] }> {
  const families = new Map<string, { key: IDBValidKey; rows: T[] }>();
  for (const row of rows) {
    for (const [id, key] of new Map(
      parentsOf(row)
        .filter(isKey)
        .map((key) => [keyId(key), key]),
    )) {
      if (!families.has(id)) families.set(id, { key, rows: [] });
      families.get(id)!.rows.push(row);
    }
  }
  return families;
}

/** What this tab's commit does to the lists of the parents that its rows had, or have now. */
function editsOf(changed: RowChange[], field: string): RelatedChange {
  const families = byParent(changed, ({ previous, value }) =>
    [previous, value].map((side) => readKeyPath(side, field)),
  );
  const edits = Array.from(families, ([id, { key, rows }]) => ({
    key,
    edit(children: unknown): unknown {
      const written = new Set(rows.map((row) => keyId(row.key)));
      const kept = keysOf
        .get(children as unknown[])!
        .map((key, i) => ({ key, value: (children as unknown[])[i] }))
        .filter((row) => !written.has(keyId(row.key)));
      const staying = byParent(rows, ({ value }) => [readKeyPath(value, field)]).get(id)?.rows ?? [];
      return listOf([...kept, ...staying].sort((a, b) => compareKeys(a.key, b.key)));
    },
  }));
  return { type: 'edited', edits };
}

/** Each parent's children as a join sees them: one document, which is their list. */
export function childrenIn(db: IDBPDatabase, storeName: string, field: string): RelatedStore {
  const indexIn = (store: IDBPObjectStore): string | undefined =>
    Array.from(store.indexNames).find(
      (name) => store.index(name).keyPath === field && !store.index(name).multiEntry,
    );

  function changeOf({ stores, local }: Commit): RelatedChange {
    const rows = stores?.get(storeName);
    if (rows && local) return editsOf(rows, field);
    // Other tabs tell only what a row holds at its indexes.
    const index = indexIn(openStore(db, storeName));
    if (!rows || index === undefined) return { type: 'unknown' };
    return { type: 'stale', keys: rows.flatMap(({ indexed }) => indexed.get(index) ?? []).filter(isKey) };
  }

  async function read(keys: IDBValidKey[]): Promise<Row[]> {
    checkPath('The field of withChildren', field);
    if (keys.length === 0) return [];
    const store = openStore(db, storeName);
    const index = indexIn(store);
    const all =
      index === undefined && byParent(await readRange(store), ({ value }) => [readKeyPath(value, field)]);
    const rowsOf = async (key: IDBValidKey): Promise<Row[]> =>
      all ? (all.get(keyId(key))?.rows ?? []) : readRange(sourceOf(store, index), IDBKeyRange.only(key));
    return Promise.all(keys.map(async (key) => ({ key, value: listOf(await rowsOf(key)) })));
  }

  return { changes$: changesOf(db, storeName, changeOf), read };
}

/** Pairs each row with its children. A row holds its key at `keyPath`, unless `keyOf` gives it. */
export function joinChildren<T>(
  children: RelatedStore,
  keyOf?: KeyOf<T>,
  keyPath: KeyPath = 'id',
): OperatorFunction<readonly T[], readonly Family<T, unknown>[]> {
  function checkedKeyOf(row: T): IDBValidKey {
    const key = keyOf ? keyOf(row) : readKeyPath(row, keyPath);
    if (!isKey(key))
      throw new TypeError(
        `withChildren found no key in a row${keyOf ? '' : ` at "${keyPath}": give it a keyOf`}`,
      );
    return key;
  }
  return join(checkedKeyOf, children) as OperatorFunction<readonly T[], readonly Family<T, unknown>[]>;
}

/**
 * An operator from rows to `[row, children]`: the documents of `storeName` whose `field` holds the row's key, which
 * `keyOf` gives (by default its `id`). It follows that store too. Without an index on the field, each new row reads it whole.
 *
 * @example
 * watchAll(db, 'orders').pipe(withChildren(db, 'lines', 'orderId'));
 */
export function withChildren<Schema extends DBSchema | unknown, Name extends StoreNames<Schema>, T>(
  db: IDBPDatabase<Schema>,
  storeName: Name,
  field: Path<StoreValue<Schema, Name>>,
  keyOf?: KeyOf<T>,
): OperatorFunction<readonly T[], readonly Family<T, StoreValue<Schema, Name>>[]>;
export function withChildren<T>(
  db: IDBPDatabase,
  storeName: string,
  field: string,
  keyOf?: KeyOf<T>,
): OperatorFunction<readonly T[], readonly Family<T, unknown>[]> {
  return joinChildren(childrenIn(db, storeName, field), keyOf);
}
