import { documentId, type Change, type RejectionCause } from '../../protocol/change.js';
import { isFields, versionOf } from '../../protocol/values.js';
import type { Definitions } from './definitions.js';
import { Outbox, type PendingChange } from './outbox.js';
import { Store, type Row } from './store.js';

/** What a fake database holds. A reset replaces it. */
export class Device {
  readonly outbox = new Outbox();
  /** By the id in their reference. */
  readonly files = new Map<string, Blob>();
  readonly #stores = new Map<string, Store>();
  /** The backend's copy of each document that has pending changes, by `documentId`. */
  readonly #remote = new Map<string, unknown>();
  readonly #pulledWhole = new Set<string>();

  constructor(private readonly definitions: Definitions) {
    for (const [name, definition] of Object.entries(definitions)) {
      this.#stores.set(name, new Store(name, definition));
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
      if (this.outbox.pending(storeName, key).length === 0) {
        this.#remote.set(documentId(storeName, key), store.get(key));
      }
      const change = { operation, storeName, key, base: store.get(key) };
      this.outbox.record(operation === 'delete' ? change : { ...change, value });
    }
    store.set(row);
    return key;
  }

  /** Stores a copy from the backend. As in real sync, it waits while the document has pending changes. */
  receive(storeName: string, row: Row): void {
    const isPending = this.outbox.pending(storeName, row.key).length > 0;
    if (isPending) this.#remote.set(documentId(storeName, row.key), row.value);
    else this.store(storeName).set(row);
  }

  /** Gives up a document's pending changes, and takes the backend's copy. */
  reject(storeName: string, key: IDBValidKey, cause: RejectionCause): PendingChange[] {
    const remote = this.#remote.get(documentId(storeName, key));
    this.store(storeName).set({ key, value: remote });
    return this.outbox.reject(storeName, key, cause, remote);
  }

  /** Notes that a store, or each, has been pulled whole. */
  finishPull(storeName?: string): void {
    for (const name of this.syncedStores(storeName)) this.#pulledWhole.add(name);
  }

  isPulled(storeName?: string): boolean {
    return this.syncedStores(storeName).every((name) => this.#pulledWhole.has(name));
  }

  /** The named store, or all that are not local. */
  syncedStores(storeName?: string): string[] {
    if (storeName === undefined) return [...this.#stores.keys()].filter((name) => !this.store(name).isLocal);
    if (!this.#stores.has(storeName) || this.store(storeName).isLocal) {
      throw new TypeError(`Store "${storeName}" is not pulled: list it in fakeSynclane(), and not as local`);
    }
    return [storeName];
  }
}
