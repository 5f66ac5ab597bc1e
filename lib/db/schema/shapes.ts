// The stores and indexes that an app has declared, against those that a database has.
import { unwrap, type IDBPDatabase } from 'idb';
import type { KeyPath } from '../../protocol/keys.js';
import { isEqual } from '../../protocol/values.js';

export interface IndexShape {
  name: string;
  keyPath: KeyPath;
  unique: boolean;
  multiEntry: boolean;
}

export interface StoreShape {
  keyPath: KeyPath | null;
  indexes: IndexShape[];
}

const indexesOf = (store: IDBObjectStore): IndexShape[] =>
  Array.from(store.indexNames, (name) => {
    const { keyPath, unique, multiEntry } = store.index(name);
    return { name, keyPath, unique, multiEntry };
  });

const notIn = (these: IndexShape[], those: IndexShape[]): IndexShape[] =>
  these.filter((index) => !those.some((other) => isEqual(index, other)));

export const outdatedIndexesOf = (store: IDBObjectStore, { indexes }: StoreShape): IndexShape[] =>
  notIn(indexesOf(store), indexes);

export const missingIndexesOf = (store: IDBObjectStore, { indexes }: StoreShape): IndexShape[] =>
  notIn(indexes, indexesOf(store));

function differenceOf(db: IDBDatabase, name: string, shape: StoreShape): string | undefined {
  if (!db.objectStoreNames.contains(name)) return 'is new';
  const store = db.transaction(name).objectStore(name);
  if (!isEqual(store.keyPath, shape.keyPath)) return 'has another key';
  const [index] = [...missingIndexesOf(store, shape), ...outdatedIndexesOf(store, shape)];
  return index && `has changed its index "${index.name}"`;
}

/** Throws if an open database lacks something that is declared. */
export function checkShapes(db: IDBPDatabase, shapes: Map<string, StoreShape>): void {
  for (const [name, shape] of shapes) {
    const difference = differenceOf(unwrap(db), name, shape);
    if (difference)
      throw new Error(
        `Store "${name}" ${difference} since version ${db.version} of "${db.name}" was opened: raise the version`,
      );
  }
}
