import type { Backend } from '../../backend/backend.js';
import type { DocumentKey } from '../../outbox/changes.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import { fromWireKey, toWireKey } from '../../protocol/keys.js';
import { fieldOf, isFields, omit } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { codecOfChange } from '../documents/codec.js';
import type { Leadership } from '../leader/leadership.js';

/** A document that another one names in a field. `key` is a key or an id, as the JSON is the device's or the backend's. */
export interface Reference extends DocumentKey {
  field: string;
}

/** The fields of a store that refer to documents, each with the store that it refers to. */
export const referenceFieldsOf = ({ references = {} }: Backend, storeName: string): [string, string][] =>
  Object.entries(fieldOf(references, storeName) ?? {});

export function referencesIn(backend: Backend, storeName: string, json: unknown): Reference[] {
  if (!isFields(json)) return [];
  return referenceFieldsOf(backend, storeName).flatMap(([field, target]) =>
    [fieldOf(json, field)].flat().flatMap((held) => {
      const key = fromWireKey(held);
      return key === undefined ? [] : [{ field, storeName: target, key }];
    }),
  );
}

/** The documents that a change's value or base refers to. What cannot be encoded is never sent, and refers to none. */
export const referencesOf = (leader: Leadership, change: PendingChange, ...sides: unknown[]): Reference[] =>
  sides.flatMap((side) => {
    if (side === undefined) return [];
    try {
      return referencesIn(
        leader.settings.backend,
        change.storeName,
        codecOfChange(leader, change).encode(side),
      );
    } catch {
      return [];
    }
  });

/** The JSON with each reference replaced by what `translate` gives for it, or left out where that is nothing. */
export async function mapReferences(
  backend: Backend,
  storeName: string,
  json: Fields,
  translate: (reference: Reference) => Promise<IDBValidKey | undefined>,
): Promise<Fields> {
  let mapped = json;
  for (const [field, target] of referenceFieldsOf(backend, storeName)) {
    const held = fieldOf(json, field);
    const results: unknown[] = [];
    for (const item of [held].flat()) {
      const key = fromWireKey(item);
      if (key === undefined) {
        results.push(item);
        continue;
      }
      const translated = await translate({ field, storeName: target, key });
      if (translated !== undefined) results.push(toWireKey(translated));
    }
    const result = Array.isArray(held) ? results : results[0];
    mapped = result === undefined ? omit(mapped, field) : { ...mapped, [field]: result };
  }
  return mapped;
}
