// A backend either numbers the versions of a document, or leaves that to the device. Each way is one object.
import { isTombstone, SYNC_FIELDS, withVersion } from '../protocol/documents.js';
import { isStoredAs } from '../protocol/stored-as.js';
import { fieldOf, isEqual, isFields, omit, versionOf } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';

export interface Versions {
  /** Whether the backend gives them, so that it can be asked about one, and tells of each write by one. */
  areShared: boolean;
  /** A document's stamp, where that tells which of the backend's copies it comes from. */
  stampOf(document: Fields, stampField: string): unknown;
  /** What is kept of a listed copy that cannot become the row yet. */
  toHold(copy: unknown): unknown;
  /** A copy with its version on this device. `known` is the copy before it. */
  numbered(copy: unknown, known: unknown): unknown;
  /** A document's JSON as the backend gets it. */
  forBackend(json: unknown): unknown;
  /** What the backend holds, given what was `sent` and the fields in its acknowledgement. The others stay. */
  stored(sent: Fields, replied: Fields): unknown;
  /** What is kept of the names that a reply has `shown`, where they may not be all. */
  toRemember(shown: string[]): string[] | undefined;
  /** Whether a `copy` differs from the `known` one only in the form of its values, and in what was not `shown`. */
  isSameWrite(known: Fields, copy: Fields, shown?: string[]): boolean;
  /** Whether the backend's `current` document is the result of a change from `base` to `sent`. All three are JSON. */
  showsWrite(current: Fields, sent: Fields, base: Fields, stampField: string): boolean;
  /** Whether its `current` JSON is still `base`. `asSent` gives the former the form that the latter went out in. */
  isStill(current: unknown, base: unknown, asSent: (json: unknown) => unknown): boolean;
  /** Whether the backend, which holds what was `sent`, could take an edit of another document `local` without a conflict. */
  passesFor(local: unknown, sent: unknown, stampField: string): boolean;
}

export const BACKEND_VERSIONS: Versions = {
  areShared: true,
  stampOf: (document, stampField) => document[stampField],
  toHold: (copy) => copy,
  numbered: (copy) => copy,
  forBackend: (json) => json,
  stored: (sent, replied) => ({ ...sent, ...replied }),
  toRemember: () => undefined,
  isSameWrite: () => false,
  // The backend may have added fields, but not those that the change removed.
  showsWrite: (current, sent, base, stampField) =>
    Object.keys({ ...base, ...sent }).every(
      (name) => name === stampField || isEqual(fieldOf(sent, name), fieldOf(current, name)),
    ),
  isStill: (current, base) => versionOf(current) === versionOf(base),
  passesFor(local, sent, stampField) {
    if (!isFields(local) || !isFields(sent)) return false;
    // A version that is ahead fits once other devices have caught up with it.
    const isBehind = (versionOf(local) ?? 0) < (versionOf(sent) ?? 0);
    return !isBehind && !isEqual(omit(local, 'updatedAt', stampField), omit(sent, 'updatedAt', stampField));
  },
};

/**
 * Each write on this device raises a version by one. A change from elsewhere raises it by this, so that an object
 * which has missed that change has a lower version however often it was saved.
 */
const FOREIGN_STEP = 1_000_000;

const differ = (a: Fields, b: Fields, name: string): boolean =>
  !isEqual(fieldOf(a, name) ?? null, fieldOf(b, name) ?? null);

export const DEVICE_VERSIONS: Versions = {
  areShared: false,
  stampOf: () => undefined,
  // Nothing would say whether it is older than an answer. The backend lists it again.
  toHold: () => undefined,
  numbered(copy, known) {
    if (!isFields(copy) || isTombstone(copy)) return copy;
    const version = versionOf(known);
    if (!isFields(known) || version === undefined || isTombstone(known)) return withVersion(copy, 1);
    const isSame = isEqual(omit(copy, 'version'), omit(known, 'version'));
    return withVersion(copy, isSame ? version : version + FOREIGN_STEP);
  },
  forBackend: (json) => (isFields(json) ? omit(json, 'version') : json),
  stored: (sent, replied) => ({ ...sent, ...replied, version: sent.version }),
  toRemember: (shown) => shown,
  isSameWrite: (known, copy, shown = Object.keys({ ...known, ...copy })) =>
    shown.every(
      (name) => SYNC_FIELDS.includes(name) || isStoredAs(fieldOf(known, name), fieldOf(copy, name)),
    ),
  // All that can be told is that the fields which the change sets have those values.
  showsWrite: (current, sent, base) =>
    Object.keys({ ...base, ...sent }).every(
      (name) =>
        SYNC_FIELDS.includes(name) ||
        !differ(base, sent, name) ||
        isStoredAs(fieldOf(sent, name), fieldOf(current, name)),
    ),
  isStill: (current, base, asSent) => isEqual(asSent(current), base),
  passesFor: () => false,
};
