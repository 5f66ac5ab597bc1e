import { type KeyPath, readKeyPath, withKeyPath } from './keys.js';
import { isFields } from './values.js';
import type { Fields, WireKey } from './wire.js';

/** How one store's documents hold their key. */
export interface StoreKeys {
  path: KeyPath | null;
  /** Whether every document must hold it. In a store that the options do not name, one may lack `id`. */
  required: boolean;
}

export type KeyPaths = (store: string) => StoreKeys;

const isPath = (path: unknown): boolean =>
  typeof path === 'string' && path.split('.').every(Boolean) && !/^(version|updatedAt)(\.|$)/.test(path);

export function resolveKeyPaths(given: Readonly<Record<string, KeyPath | null>> = {}): KeyPaths {
  const stores = new Map<string, StoreKeys>();
  for (const [store, path] of Object.entries(given)) {
    if (path !== null && !(Array.isArray(path) ? path.length && path.every(isPath) : isPath(path))) {
      throw new TypeError(
        `keyPaths.${store} must be null, a field path or a list of them, other than "version" and "updatedAt".`,
      );
    }
    stores.set(store, { path, required: path !== null });
  }
  return (store) => stores.get(store) ?? { path: 'id', required: false };
}

/** What a value holds at the key path, or `undefined` if it holds no part of a key there. */
export function heldKey(value: unknown, { path }: StoreKeys): unknown {
  if (path === null || !isFields(value)) return undefined;
  const held = readKeyPath(value, path);
  return Array.isArray(path) && (held as unknown[]).every((part) => part === undefined) ? undefined : held;
}

/** The fields with `key` at the key path, if the store has one. */
export const withHeldKey = (fields: Fields, { path }: StoreKeys, key: WireKey): Fields =>
  path === null ? fields : (withKeyPath(fields, path, key) as Fields);
