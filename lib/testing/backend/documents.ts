import { Subject, type Observable } from 'rxjs';
import {
  fromWireKey,
  isPathSegment,
  keyText,
  readKeyPath,
  withKeyPath,
  type KeyPath,
} from '../../protocol/keys.js';
import { diff } from '../../protocol/patch.js';
import { isFields } from '../../protocol/values.js';
import { TOMBSTONE } from '../../protocol/wire.js';
import type { BatchChange, BatchResult, Fields, LiveTransaction, WireKey } from '../../protocol/wire.js';

interface Stored {
  key: WireKey;
  version: number;
  updatedAt: string;
  body: unknown;
}

/** The documents of a backend and the rules for writing them. All values are JSON, and are never changed. */
export interface Documents {
  transactions$: Observable<LiveTransaction>;
  /** The key of a change: the one its value holds, else the one beside it. It may be no valid key. */
  keyOf(change: Partial<BatchChange>): unknown;
  /** A copy of `fields` that holds the key, if the store's documents do. */
  withKey(store: string, fields: unknown, key: WireKey): Fields;
  /** The live document under a key's text. */
  find(store: string, id: string): Stored | undefined;
  /** Documents and tombstones in commit order, each showing its key. */
  after(store: string, updatedAt: string): Fields[];
  /** `change` has the form of a batch's entry, and is unchecked. */
  write(change: unknown): BatchResult;
}

export const refusal = (status: number, error: string, message: string): BatchResult => ({
  status,
  body: { error, message },
});

export const notFound = (store: string, id: string): BatchResult =>
  refusal(404, 'not_found', `Store "${store}" has no document "${id}".`);

const isKey = (key: unknown): key is WireKey =>
  fromWireKey(key) !== undefined && isPathSegment(keyText(key as WireKey));

export function createDocuments(keyPaths: Record<string, KeyPath | null>, now: () => number): Documents {
  // Each inner map is in commit order.
  const stores = new Map<string, Map<string, Stored>>();
  const receipts = new Map<string, { request: string; result: BatchResult }>();
  const transactions$ = new Subject<LiveTransaction>();
  let clock = 0;

  const pathOf = (store = ''): KeyPath | null => (Object.hasOwn(keyPaths, store) ? keyPaths[store] : 'id');

  function keyOf({ store, key, value }: Partial<BatchChange>): unknown {
    const path = pathOf(store);
    return (path && isFields(value) ? readKeyPath(value, path) : undefined) ?? key;
  }

  function withKey(store: string, fields: unknown, key: WireKey): Fields {
    const path = pathOf(store);
    return (path ? withKeyPath(fields, path, key) : fields) as Fields;
  }

  function find(store: string, id: string): Stored | undefined {
    const stored = stores.get(store)?.get(id);
    return stored?.version === TOMBSTONE ? undefined : stored;
  }

  function commit({ operation, store, key, value }: BatchChange, current?: Stored): BatchResult {
    const version = operation === 'delete' ? TOMBSTONE : (current?.version ?? 0) + 1;
    const updatedAt = new Date((clock = Math.max(now(), clock + 1))).toISOString();
    const transaction: LiveTransaction = { store, key, operation, version, updatedAt };
    let body = value;
    if (operation === 'delete') body = { ...withKey(store, {}, key), version, updatedAt };
    else if (isFields(value)) {
      const before = current ? current.body : {};
      body = { ...value, version, updatedAt };
      if (isFields(before)) transaction.patch = diff(before, body as Fields);
    }
    if (operation === 'put') transaction.previousUpdatedAt = current?.updatedAt;

    const documents = stores.get(store) ?? new Map<string, Stored>();
    documents.delete(keyText(key));
    stores.set(store, documents.set(keyText(key), { key, version, updatedAt, body }));
    transactions$.next(transaction);
    return { status: operation === 'add' ? 201 : 200, body };
  }

  function decide(change: BatchChange): BatchResult {
    const { operation, store, key, value } = change;
    const current = find(store, keyText(key));
    if (operation === 'add') return current ? { status: 409, body: current.body } : commit(change);
    if (!current) return notFound(store, keyText(key));
    // A value that is no object has no version, so the last write wins.
    const versioned = operation === 'put' && isFields(value) && isFields(current.body);
    if (versioned && value.version !== current.version + 1) return { status: 409, body: current.body };
    return commit({ ...change, key: current.key }, current);
  }

  function write(input: unknown): BatchResult {
    const change = (isFields(input) ? input : {}) as unknown as BatchChange;
    const { operation, store, value, idempotencyKey } = change;
    const complete = operation === 'delete' || (['add', 'put'].includes(operation) && value !== undefined);
    if (!complete || typeof store !== 'string') {
      return refusal(
        400,
        'invalid_change',
        'A change needs an operation, a store and, but for a delete, a value.',
      );
    }
    const key = keyOf(change);
    if (!isKey(key)) {
      return refusal(
        400,
        'invalid_key',
        `No usable key. If store "${store}" does not hold it in "id", set keyPaths.`,
      );
    }
    if (change.key !== undefined && keyText(change.key) !== keyText(key)) {
      return refusal(
        400,
        'key_mismatch',
        `The key is ${keyText(change.key)}, but the value holds ${keyText(key)}.`,
      );
    }

    const request = JSON.stringify([operation, store, keyText(key), value]);
    const first = idempotencyKey && receipts.get(idempotencyKey);
    if (first) {
      if (first.request === request) return first.result;
      return refusal(422, 'idempotency_key_reused', 'The idempotency key was used for another request.');
    }
    const result = decide({ ...change, key });
    if (idempotencyKey && result.status < 300) receipts.set(idempotencyKey, { request, result });
    return result;
  }

  return {
    transactions$,
    keyOf,
    withKey,
    find,
    write,
    after: (store, cursor) =>
      [...(stores.get(store)?.values() ?? [])]
        .filter(({ updatedAt, body }) => updatedAt > cursor && isFields(body))
        .map(({ body, key }) => withKey(store, body, key)),
  };
}
