// A document has two forms: JSON on the wire, and what the app stores.
import type { DocumentKey } from '../../outbox/changes.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import { datePathsOf, reviveDates } from '../../protocol/dates.js';
import { isTombstone, SYNC_FIELDS, withKey } from '../../protocol/documents.js';
import { toJsonValue } from '../../protocol/json.js';
import { toWireKey, type KeyPath } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { Leadership } from '../leader/leadership.js';

/** Converts one document. Both ways throw if they cannot. */
export interface Codec {
  keyPath: KeyPath | null;
  encode(document: unknown): unknown;
  decode(json: unknown): unknown;
}

/** Applies the app's function, which need not know of sync's own fields. */
function convert(
  document: unknown,
  appFunction: ((document: unknown) => unknown) | undefined,
  ownFields: string[],
): unknown {
  if (!appFunction) return document;
  const converted = appFunction(structuredClone(document));
  if (converted === undefined || converted instanceof Promise) {
    throw new TypeError('encode and decode must return the document, and cannot be async');
  }
  if (!isFields(document) || !isFields(converted)) return converted;
  const dropped = ownFields.filter((name) => name in document && converted[name] === undefined);
  return { ...converted, ...Object.fromEntries(dropped.map((name) => [name, document[name]])) };
}

export function codecOf(
  leader: Leadership,
  { storeName, key }: DocumentKey,
  keyPath = leader.keyPathOf(storeName),
): Codec {
  const { dates, encode, decode } = leader.settings.storeOf(storeName);
  const ownFields = [...SYNC_FIELDS, leader.settings.updatedAtAttribute];
  return {
    keyPath,
    encode: (document) => toJsonValue(withKey(convert(document, encode, ownFields), keyPath, toWireKey(key))),
    decode: (json) =>
      withKey(isTombstone(json) ? json : reviveDates(convert(json, decode, ownFields), dates), keyPath, key),
  };
}

/** The codec for a change. One whose key no longer names a row goes out as it was written. */
export const codecOfChange = (leader: Leadership, change: PendingChange): Codec =>
  codecOf(leader, change, change.hasLostRow ? null : leader.keyPathOf(change.storeName));

/** Warns, once for each path, of the dates in a document that will come back as text. */
export function warnOfLostDates(
  { settings, report }: Leadership,
  storeName: string,
  document: unknown,
  decoded: () => unknown,
): void {
  const paths = new Set(datePathsOf(document));
  if (paths.size) for (const surviving of datePathsOf(decoded())) paths.delete(surviving);
  for (const path of paths) {
    const message = `The Date at "${path}" in "${storeName}" will come back as text: list that path in stores.${storeName}.dates`;
    if (settings.warned.has(message)) continue;
    settings.warned.add(message);
    console.warn(`synclane: ${message}`);
    report.event({ type: 'warning', storeName, message });
  }
}
