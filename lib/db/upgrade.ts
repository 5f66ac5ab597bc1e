import { markAsNew, reopenFormat } from '../outbox/format.js';
import { CHANGES, createInternalStores, INTERNAL_STORES } from '../outbox/layout.js';
import { unpackAll } from '../outbox/packs/unpack.js';
import type { StoreFate } from '../outbox/records.js';
import { noteFates, notePendingRows } from '../outbox/upgrade-notes.js';
import { override } from './override.js';
import { storeNameList } from './store-names.js';

const isAppStore = (name: string): boolean => !INTERNAL_STORES.includes(name);

/** The accessors of a property, whether the object has its own or inherits them. */
function accessorsOf<T>(target: object, name: string): { get(): T; set(value: T): void } {
  const own = Object.getOwnPropertyDescriptor(target, name);
  if (own) return { get: () => own.value, set: (value) => (own.value = value) };
  const inherited: object = Object.getPrototypeOf(target);
  return {
    get: () => Reflect.get(inherited, name, target),
    set: (value) => Reflect.set(inherited, name, value, target),
  };
}

/** A stand-in for an object that has `objectStoreNames`, whose list lacks the internal stores. */
function withoutInternalStores<T extends IDBDatabase | IDBTransaction>(
  real: T,
  replaced: Partial<T> = {},
): T {
  return new Proxy(real, {
    get(_real, name) {
      if (name === 'objectStoreNames') return storeNameList([...real.objectStoreNames].filter(isAppStore));
      const value: unknown = Reflect.get(Object.hasOwn(replaced, name) ? replaced : real, name);
      return typeof value === 'function' && name !== 'constructor' ? value.bind(real) : value;
    },
    set: (_real, name, value) => Reflect.set(real, name, value),
  });
}

/** An upgrade's transaction and database as the app sees them, so that a loop over all stores spares the outbox. */
export const asSeenByApp = (upgrade: IDBTransaction): IDBTransaction =>
  withoutInternalStores(upgrade, { db: withoutInternalStores(upgrade.db) });

/** Keeps a note of which stores the upgrade renames, clears and deletes. */
function watchStores(upgrade: IDBTransaction): void {
  const { db } = upgrade;
  const names = [...db.objectStoreNames].filter(isAppStore);
  const fates = names.map((name): StoreFate => ({
    oldName: name,
    oldKeyPath: upgrade.objectStore(name).keyPath,
    name,
    wasCleared: false,
  }));

  function note(fate: StoreFate | undefined, change: Partial<StoreFate>): void {
    if (fate) Object.assign(fate, change);
    noteFates(upgrade, fates);
  }

  for (const fate of fates) {
    const store = upgrade.objectStore(fate.oldName);
    const realName = accessorsOf<string>(store, 'name');
    function rename(name: string): void {
      realName.set(name);
      note(fate, { name: realName.get() });
    }
    Object.defineProperty(store, 'name', { get: realName.get, set: rename, configurable: true });
    override(store, 'clear', (clear) => () => {
      note(fate, { wasCleared: true });
      return clear();
    });
  }
  override(db, 'deleteObjectStore', (deleteStore) => (name) => {
    // An upgrade that was opened by hand sees all stores.
    if (!isAppStore(name)) return;
    deleteStore(name);
    note(
      fates.find((fate) => fate.name === name),
      { name: undefined },
    );
  });
  noteFates(upgrade, fates);
}

/** Prepares an upgrade, so that the outbox survives whatever it does, and then calls `proceed`. */
export function beginUpgrade(upgrade: IDBTransaction, proceed: () => void): void {
  const { db } = upgrade;
  const hasOutbox = INTERNAL_STORES.every((name) => db.objectStoreNames.contains(name));
  const mayHoldChanges = db.objectStoreNames.contains(CHANGES);
  createInternalStores(db);
  if (!mayHoldChanges) markAsNew(upgrade);
  if (!hasOutbox) return proceed();
  watchStores(upgrade);
  reopenFormat(upgrade);
  unpackAll(upgrade, () => notePendingRows(upgrade, proceed));
}
