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
  /** With `partial`, the reply to a write holds only the id and the fields that were sent. */
  replies?: 'whole' | 'partial';
  /** Stores booleans as 0 and 1, and trims text. The reply to a write still shows them as they were sent. */
  recast?: boolean;
  /** Lists show only the id and these fields. */
  summaries?: readonly string[];
  /** So many `requests` are answered in each `per` milliseconds. The others get a 429 with `Retry-After`. */
  rateLimit?: { requests: number; per: number };
}

function recast(fields: Fields): Fields {
  const stored = (value: unknown): unknown => {
    if (typeof value === 'boolean') return Number(value);
    return typeof value === 'string' ? value.trim() : value;
  };
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, stored(value)]));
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
    const { pageSize = 1, rateLimit: { requests, per } = { requests: 1, per: 1 } } = options;
    for (const [name, count] of Object.entries({
      pageSize,
      'rateLimit.requests': requests,
      'rateLimit.per': per,
    })) {
      if (!Number.isInteger(count) || count < 1)
        throw new RangeError(`crud.${name} must be a whole number from 1, not ${count}`);
    }
  }

  idOf(store: string, document: unknown): IDBValidKey | undefined {
    return keyAt(document, this.keyPathOf(store));
  }

  /** A document with only its id and these fields. */
  partOf(store: string, document: Fields, names: readonly string[]): Fields {
    const part = Object.fromEntries(Object.entries(document).filter(([name]) => names.includes(name)));
    return withKeyPath(part, this.keyPathOf(store), toWireKey(this.idOf(store, document)!)) as Fields;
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

    const document = asJson(
      withKeyPath(this.options.recast ? recast(value) : value, this.keyPathOf(store), toWireKey(id)),
    ) as Fields;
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
