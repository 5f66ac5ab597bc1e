// A document has two forms: JSON on the wire, and what the app stores.
import { valueToSend, type PendingChange } from '../../document/change.js';
import type { DocumentKey } from '../../protocol/change.js';
import { datePathsOf, isDayText, reviveDates, reviveDays, spellDays } from '../../protocol/dates.js';
import { isTombstone, SYNC_FIELDS, withKey, withVersion } from '../../protocol/documents.js';
import { toJsonValue } from '../../protocol/json.js';
import { toWireKey, type KeyPath } from '../../protocol/keys.js';
import { valuesAt } from '../../protocol/paths.js';
import { isFields, versionOf } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { Leadership } from '../leader/leadership.js';

export type Coding = Pick<Leadership, 'settings' | 'keyPathOf'>;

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

/** A change whose key no longer names a row goes out as it was written. */
export function codecOf(
  { settings, keyPathOf }: Coding,
  document: DocumentKey & { hasLostRow?: boolean },
): Codec {
  const { storeName, key, hasLostRow } = document;
  const keyPath = hasLostRow ? null : keyPathOf(storeName);
  const { dates, days, encode, decode } = settings.storeOf(storeName);
  const ownFields = [...SYNC_FIELDS, settings.updatedAtAttribute];
  return {
    keyPath,
    encode: (document) =>
      toJsonValue(withKey(convert(spellDays(document, days), encode, ownFields), keyPath, toWireKey(key))),
    decode: (json) =>
      withKey(
        isTombstone(json) ? json : reviveDates(reviveDays(convert(json, decode, ownFields), days), dates),
        keyPath,
        key,
      ),
  };
}

/** The result of `convert`, or `undefined` if it throws. */
export function unlessThrowing(convert: () => unknown): unknown {
  try {
    return convert();
  } catch {
    return undefined;
  }
}

/** The copy in an answer to a change. Throws if the app's `decode` does. */
export const decodeAnswer = (coding: Coding, change: PendingChange, json: unknown): unknown =>
  coding.settings.versions.numbered(codecOf(coding, change).decode(json), change.base);

/** Whether the backend's copy holds what a change writes. They are compared as JSON. */
export function showsChange(coding: Coding, change: PendingChange, copy: unknown): boolean {
  const value = valueToSend(change);
  if (!isFields(value) || !isFields(copy)) return false;
  const { encode } = codecOf(coding, change);
  const asJson = (document: unknown): Fields => encode(withVersion(document, versionOf(document))) as Fields;
  const base = (isFields(change.base) && unlessThrowing(() => asJson(change.base))) || {};
  return coding.settings.versions.showsWrite(
    asJson(copy),
    asJson(value),
    base as Fields,
    coding.settings.updatedAtAttribute,
  );
}

type Warning = Pick<Leadership, 'settings' | 'report'>;

/** For a fault of the app's set-up, which each further document would show again. */
export function warnOnce({ settings, report }: Warning, storeName: string, message: string): void {
  if (settings.warned.has(message)) return;
  settings.warned.add(message);
  console.warn(`synclane: ${message}`);
  report.event({ type: 'warning', storeName, message });
}

/** Warns of a day at a path of `dates`. As a moment, it is the day before in all places west of Greenwich. */
export function warnOfDays(uses: Warning, storeName: string, json: unknown): void {
  for (const path of uses.settings.storeOf(storeName).dates) {
    if (valuesAt(json, path).some(isDayText))
      warnOnce(
        uses,
        storeName,
        `"${path}" in "${storeName}" holds a day without a time: list that path in stores.${storeName}.days`,
      );
  }
}

/** Warns of the dates in a document that will come back as text. */
export function warnOfLostDates(
  uses: Warning,
  storeName: string,
  document: unknown,
  decoded: () => unknown,
): void {
  const paths = new Set(datePathsOf(document));
  if (paths.size) for (const surviving of datePathsOf(decoded())) paths.delete(surviving);
  for (const path of paths) {
    const message = `The Date at "${path}" in "${storeName}" will come back as text: list that path in stores.${storeName}.dates`;
    warnOnce(uses, storeName, message);
  }
}
