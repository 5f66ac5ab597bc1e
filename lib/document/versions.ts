// A backend either numbers the versions of a document, or leaves that to the device. Each way is one object.
import { isTombstone, SYNC_FIELDS, withVersion } from '../protocol/documents.js';
import { fieldOf, isEqual, isFields, omit, versionOf } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';

export interface Versions {
  /**
   * Whether a copy tells by its version and stamp how new it is. If not, nothing says whether a listed copy is older
   * than an answer, and it is left to the backend to list it again.
   */
  areComparable: boolean;
  /** A copy with its version on this device. `known` is the copy before it. */
  numbered(copy: unknown, known: unknown): unknown;
  /** A document's JSON as the backend gets it. */
  forBackend(json: unknown): unknown;
  /** What the backend holds, given what was `sent` and the document in its acknowledgement. */
  stored(sent: Fields, replied: Fields): unknown;
  /** Whether the backend's `current` document is the result of a change from `base` to `sent`. All three are JSON. */
  showsWrite(current: Fields, sent: Fields, base: Fields, stampField: string): boolean;
  /** Whether its `current` JSON is still `base`. `asSent` gives the former the form that the latter went out in. */
  isStill(current: unknown, base: unknown, asSent: (json: unknown) => unknown): boolean;
}

export const BACKEND_VERSIONS: Versions = {
  areComparable: true,
  numbered: (copy) => copy,
  forBackend: (json) => json,
  stored: (sent, replied) => ({ ...sent, ...replied }),
  // The backend may have added fields, but not those that the change removed.
  showsWrite: (current, sent, base, stampField) =>
    Object.keys({ ...base, ...sent }).every(
      (name) => name === stampField || isEqual(fieldOf(sent, name), fieldOf(current, name)),
    ),
  isStill: (current, base) => versionOf(current) === versionOf(base),
};

/**
 * Each write on this device raises a version by one. A change from elsewhere raises it by this, so that an object
 * which has missed that change has a lower version however often it was saved.
 */
const FOREIGN_STEP = 1_000_000;

const differ = (a: Fields, b: Fields, name: string): boolean =>
  !isEqual(fieldOf(a, name) ?? null, fieldOf(b, name) ?? null);

export const DEVICE_VERSIONS: Versions = {
  areComparable: false,
  numbered(copy, known) {
    if (!isFields(copy) || isTombstone(copy)) return copy;
    const version = versionOf(known);
    if (!isFields(known) || version === undefined || isTombstone(known)) return withVersion(copy, 1);
    const isSame = isEqual(omit(copy, 'version'), omit(known, 'version'));
    return withVersion(copy, isSame ? version : version + FOREIGN_STEP);
  },
  forBackend: (json) => (isFields(json) ? omit(json, 'version') : json),
  // A field that the backend dropped would later look like a change from elsewhere.
  stored: (sent, replied) => withVersion(replied, sent.version),
  // All that can be told is that the fields which the change sets have those values.
  showsWrite: (current, sent, base) =>
    Object.keys({ ...base, ...sent }).every(
      (name) => SYNC_FIELDS.includes(name) || !differ(base, sent, name) || !differ(sent, current, name),
    ),
  isStill: (current, base, asSent) => isEqual(asSent(current), base),
};
