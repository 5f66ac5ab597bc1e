import { pageRowOf } from '../protocol/apply-change.js';
import { asJson } from '../protocol/json.js';
import { keyText, toWireKey } from '../protocol/keys.js';
import { readKey } from '../protocol/read-change.js';
import { type Answer, Refusal } from '../protocol/refusal.js';
import { heldKey, withHeldKey } from '../protocol/store-keys.js';
import { isFields, typeOf } from '../protocol/values.js';
import { type ErrorBody, type Fields, TOMBSTONE, type WireChange, type WireKey } from '../protocol/wire.js';
import { isVisible } from './access/realms.js';
import { settlesWithin, shuttingDown } from './in-flight.js';
import { checkScope, checkStore } from './names.js';
import type { Row } from './storage/storage.js';
import { checkChange } from './writes/change.js';
import type { IntakeParts } from './writes/intake.js';
import { OVERTAKEN } from './writes/plan.js';
import { requesterOf } from './writes/requester.js';
import { documentOf, type Target } from './writes/target.js';
import { writeTimedOut } from './writes/timed-out.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- a server holds any JSON; a call can name its type */

/** A key as IndexedDB has it, or as JSON carries it. */
export type DocumentKey = WireKey | Date | ArrayBuffer | ArrayBufferView | DocumentKey[];

/** One scope's documents, in all its realms. A write that fails throws a `Refusal`. */
export interface ScopeDocuments {
  /** `undefined` if it is missing or deleted. */
  get<T = any>(store: string, key: DocumentKey): Promise<T | undefined>;
  /** All documents of a store, in the order of their last writes. */
  list<T = any>(store: string): Promise<T[]>;
  /** Creates or replaces a document, whatever its `version`. `key` is for a value that does not hold it. */
  put<T = any>(store: string, value: T, key?: DocumentKey): Promise<T>;
  /**
   * Stores what `edit` makes of the document, which is `undefined` if there is none. If `edit` returns `undefined`,
   * nothing is written. It is called again if another instance writes in between.
   */
  update<T = any>(
    store: string,
    key: DocumentKey,
    edit: (document: T | undefined) => T | undefined | Promise<T | undefined>,
  ): Promise<T | undefined>;
  /** Does nothing if it is missing or deleted. */
  delete(store: string, key: DocumentKey): Promise<void>;
}

/** Gives the change to make of the stored document, if any. */
type Compute = (current: Row | undefined) => Promise<WireChange | undefined>;

const valueOf = (row: Row | undefined): any => row && JSON.parse(row.body);

function wireKeyOf(key: unknown): unknown {
  if (Array.isArray(key)) return key.map(wireKeyOf);
  const isNative = ArrayBuffer.isView(key) || ['Date', 'ArrayBuffer'].includes(typeOf(key));
  return isNative ? toWireKey(key as IDBValidKey) : key;
}

const targetOf = (store: string, key: unknown): Target => ({
  store: checkStore(store),
  key: readKey(wireKeyOf(key)),
});

function refusalOf({ status, body, retryAfter }: Answer): Refusal {
  const { error, message, issues } = JSON.parse(body) as ErrorBody;
  return Object.assign(new Refusal(status, error, message, retryAfter), { issues });
}

/** Reads, computes and writes in the document's lane. Resolves to the document as it then is. */
async function rewrite(parts: IntakeParts, scope: string, target: Target, compute: Compute): Promise<any> {
  const { storage, pipeline, limits, log } = parts;
  const stored = await storage.get(scope, documentOf(target));
  const current = isVisible(stored, undefined) ? stored : undefined;
  const computed = compute(current);
  if (!(await settlesWithin(limits.writeTimeout, computed))) throw refusalOf(writeTimedOut(limits, log));
  const change = await computed;
  if (!change) return valueOf(current);

  const write = { ...checkChange(change, parts, () => true), basedOn: stored?.stamp ?? 0 };
  const requester = requesterOf({ scope, view: undefined }, new Request('http://localhost/'), limits);
  await parts.validate?.(write.change);
  const [answer] = await pipeline.apply(requester, [write]);
  if (answer === OVERTAKEN) return rewrite(parts, scope, target, compute);
  if (answer.status >= 400) throw refusalOf(answer);
  return JSON.parse(answer.body);
}

async function listAll(
  { storage, limits, keyPaths }: IntakeParts,
  scope: string,
  store: string,
): Promise<any[]> {
  const query = { scope, store, view: undefined, rows: limits.pageRows, bytes: limits.pageBytes };
  // By key, since a document that is written meanwhile comes again.
  const documents = new Map<string, Fields>();
  for (let after = 0, hasMore = true; hasMore;) {
    const page = await storage.page({ ...query, after, gapsFrom: Number.MAX_SAFE_INTEGER });
    for (const row of page.rows) {
      const id = keyText(JSON.parse(row.key) as WireKey);
      const document = JSON.parse(pageRowOf(row, keyPaths(store))) as Fields;
      documents.delete(id);
      if (document.version !== TOMBSTONE) documents.set(id, document);
      after = row.stamp;
    }
    hasMore = page.hasMore;
  }
  return [...documents.values()];
}

export function documentsOf(parts: IntakeParts, scope: string): ScopeDocuments {
  const { storage, pipeline, keyPaths, inFlight, closing } = parts;
  checkScope(scope);

  function write(target: Target, compute: Compute): Promise<any> {
    if (closing.aborted) throw shuttingDown();
    return inFlight.track(pipeline.inLanes(scope, [target], () => rewrite(parts, scope, target, compute)));
  }

  function replace(target: Target, current: Row | undefined, json: unknown): WireChange {
    const value = isFields(json) ? { ...json, version: (current?.version ?? 0) + 1 } : json;
    return { operation: current ? 'put' : 'add', ...target, value };
  }

  /** A `Date` or bytes in the value's key take the form that keys have in JSON. */
  function toJson(store: string, value: unknown): unknown {
    const held = heldKey(value, keyPaths(store));
    return asJson(
      held === undefined ? value : withHeldKey(value as Fields, keyPaths(store), wireKeyOf(held) as WireKey),
    );
  }

  return {
    async get(store, key) {
      const row = await storage.get(scope, documentOf(targetOf(store, key)));
      return isVisible(row, undefined) ? valueOf(row) : undefined;
    },
    list: async (store) => listAll(parts, scope, checkStore(store)),
    async put(store, given, key) {
      const value = toJson(store, given);
      const { change } = checkChange(
        { operation: 'add', store, key: wireKeyOf(key), value },
        parts,
        () => true,
      );
      const target = { store, key: change.key };
      return write(target, async (current) => replace(target, current, value));
    },
    async update(store, key, edit) {
      const target = targetOf(store, key);
      return write(target, async (current) => {
        const edited = await edit(valueOf(current));
        return edited === undefined ? undefined : replace(target, current, toJson(store, edited));
      });
    },
    async delete(store, key) {
      const target = targetOf(store, key);
      await write(target, async (current) => current && { operation: 'delete', ...target });
    },
  };
}
