import { asJson } from '../../../protocol/json.js';
import { keyAt, textOf, toWireKey, withKeyPath, type KeyPath } from '../../../protocol/keys.js';
import { isFields } from '../../../protocol/values.js';
import type { Fields } from '../../../protocol/wire.js';

/** How the memory backend acts as an ordinary CRUD API. */
export interface CrudOptions {
  /** Lists come in pages of this size, as `{ count, next, results }`. Default: one array. */
  pageSize?: number;
  /** A field that counts a document's updates. An update that sends a stale count gets a 409. */
  lockField?: string;
}

/** The documents of a CRUD API: no versions, no tombstones, and ids that count from 1 in each store. */
export class Tables {
  /** By store, and then by the id's text, in the order of creation. */
  readonly #stores = new Map<string, Map<string, Fields>>();
  readonly #lastIds = new Map<string, number>();

  constructor(
    readonly options: CrudOptions,
    private readonly keyPathOf: (store: string) => KeyPath,
  ) {
    const { pageSize = 1 } = options;
    if (!Number.isInteger(pageSize) || pageSize < 1) {
      throw new RangeError(`crud.pageSize must be a whole number from 1, not ${pageSize}`);
    }
  }

  idOf(store: string, document: unknown): IDBValidKey | undefined {
    return keyAt(document, this.keyPathOf(store));
  }

  get(store: string, id: IDBValidKey): Fields | undefined {
    return asJson(this.#stores.get(store)?.get(textOf(id))) as Fields | undefined;
  }

  getAll(store: string): Fields[] {
    return asJson([...(this.#stores.get(store)?.values() ?? [])]) as Fields[];
  }

  /** Creates or replaces, and returns the document as stored. One without an id gets the next. */
  put(store: string, value: unknown, givenId = this.idOf(store, value)): Fields {
    if (!isFields(value)) throw new TypeError('A CRUD API holds only objects');
    const lastId = this.#lastIds.get(store) ?? 0;
    const current = givenId === undefined ? undefined : this.get(store, givenId);
    // A URL gives the id 7 as text.
    const id = this.idOf(store, current) ?? givenId ?? lastId + 1;
    if (typeof id === 'number' && id > lastId) this.#lastIds.set(store, id);

    const document = asJson(withKeyPath(value, this.keyPathOf(store), toWireKey(id))) as Fields;
    const { lockField } = this.options;
    if (lockField) document[lockField] = current ? (current[lockField] as number) + 1 : 0;
    const documents = this.#stores.get(store) ?? new Map<string, Fields>();
    this.#stores.set(store, documents.set(textOf(id), document));
    return this.get(store, id)!;
  }

  delete(store: string, id: IDBValidKey): void {
    if (!this.#stores.get(store)?.delete(textOf(id))) {
      throw new Error(`Store "${store}" has no document "${textOf(id)}".`);
    }
  }

  /** Sets some fields of a document, which need not exist yet. With `null`, deletes it if it does. */
  edit(store: string, id: IDBValidKey, fields: object | null): void {
    const current = this.get(store, id);
    if (fields) this.put(store, { ...current, ...fields }, id);
    else if (current) this.delete(store, id);
  }
}
