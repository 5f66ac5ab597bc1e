import type { References } from '../../backend/backend.js';
import type { DocumentKey } from '../../protocol/change.js';
import { fromWireKey, toWireKey } from '../../protocol/keys.js';
import { mapItemsAt, valuesAt } from '../../protocol/paths.js';
import { fieldOf, isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { codecOf, unlessThrowing, type Coding } from '../documents/codec.js';

/** A document that another one names at the path `field`. `key` is a key or an id, as the JSON is the device's or the backend's. */
export interface Reference extends DocumentKey {
  field: string;
}

/** The paths of a store that refer to documents, each with the store that it refers to. */
export const referenceFieldsOf = (references: References, storeName: string): [string, string][] =>
  Object.entries(fieldOf(references, storeName) ?? {});

export const storesReferringTo = (references: References, target: string): string[] =>
  Object.keys(references).filter((storeName) =>
    referenceFieldsOf(references, storeName).some(([, referred]) => referred === target),
  );

export function referencesIn(references: References, storeName: string, json: unknown): Reference[] {
  if (!isFields(json)) return [];
  return referenceFieldsOf(references, storeName).flatMap(([field, target]) =>
    valuesAt(json, field)
      .flat()
      .flatMap((held) => {
        const key = fromWireKey(held);
        return key === undefined ? [] : [{ field, storeName: target, key }];
      }),
  );
}

/** What these values of a document refer to. One that cannot be encoded is never sent, and refers to nothing. */
export function referencesOf(coding: Coding, document: DocumentKey, ...values: unknown[]): Reference[] {
  const { references } = coding.settings;
  if (referenceFieldsOf(references, document.storeName).length === 0) return [];
  const { encode } = codecOf(coding, document);
  return values
    .filter((value) => value !== undefined)
    .flatMap((value) =>
      referencesIn(
        references,
        document.storeName,
        unlessThrowing(() => encode(value)),
      ),
    );
}

type Translate<T> = (reference: Reference) => T;

/** The JSON with each reference replaced by what `translate` gives for it, or left out where that is nothing. */
export function withReferences(
  references: References,
  storeName: string,
  json: Fields,
  translate: Translate<IDBValidKey | undefined>,
): Fields {
  return referenceFieldsOf(references, storeName).reduce(
    (mapped, [field, target]) =>
      mapItemsAt(mapped, field, (item) => {
        const key = fromWireKey(item);
        if (key === undefined) return item;
        const translated = translate({ field, storeName: target, key });
        return translated === undefined ? undefined : toWireKey(translated);
      }) as Fields,
    json,
  );
}

/** `withReferences`, where each must be looked up. */
export async function mapReferences(
  references: References,
  storeName: string,
  json: Fields,
  translate: Translate<IDBValidKey | Promise<IDBValidKey>>,
): Promise<Fields> {
  const keys = await Promise.all(referencesIn(references, storeName, json).map(translate));
  return withReferences(references, storeName, json, () => keys.shift());
}
