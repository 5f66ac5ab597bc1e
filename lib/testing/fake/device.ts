import type { Change } from '../../protocol/change.js';
import { isFields, versionOf } from '../../protocol/values.js';
import type { FakeStore, FakeStores } from './definitions.js';
import { Outbox } from './outbox.js';
import { Store, type Row } from './store.js';

/** What a fake database holds. A reset replaces it. */
export class Device {
  readonly outbox = new Outbox();
  readonly #stores = new Map<string, Store>();

  constructor(private readonly definitions: FakeStores) {
    for (const [name, definition] of Object.entries(definitions)) {
      this.#stores.set(name, new Store(name, definition as FakeStore));
    }
  }

  /** A device with the same stores, and nothing in them. */
  emptied(): Device {
    const definitions = Object.entries(this.definitions).map(([name, store]) => [
      name,
      { ...store, rows: [] },
    ]);
    return new Device(Object.fromEntries(definitions));
  }

  store(name: string): Store {
    const store = this.#stores.get(name);
    if (!store) throw new DOMException(`No store "${name}": list it in fakeSynclane()`, 'NotFoundError');
    return store;
  }

  /** Stores a write of the app's, with its next version and its change. Gives its key. */
  write(operation: Change['operation'], storeName: string, row: Row): IDBValidKey {
    const { key, value } = row;
    const store = this.store(storeName);
    if (!store.isLocal) {
      if (isFields(value)) value.version = (versionOf(value) ?? 0) + 1;
      const change = { operation, storeName, key, base: store.get(key) };
      this.outbox.record(operation === 'delete' ? change : { ...change, value });
    }
    store.set(row);
    return key;
  }

  /** Stores a copy from the backend. As in real sync, it waits while the document has pending changes. */
  receive(storeName: string, row: Row): void {
    const [oldest] = this.outbox.pending(storeName, row.key);
    if (oldest) oldest.base = row.value;
    else this.store(storeName).set(row);
  }
}
