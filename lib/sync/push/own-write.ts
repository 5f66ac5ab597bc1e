import { withVersion } from '../../protocol/documents.js';
import { fieldOf, isEqual, isFields, versionOf } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { codecOfChange } from '../documents/codec.js';
import { valueToSend } from './as-sent.js';
import type { Attempt } from './pusher.js';

/** Whether the backend's copy holds the change itself, stored by a request whose reply was lost. */
export function isOwnWrite({ pusher, change }: Attempt, remote: unknown): boolean {
  const { backend, updatedAtAttribute } = pusher.settings;
  const value = valueToSend(change);
  if (!isFields(value) || !isFields(remote)) return false;

  const { encode } = codecOfChange(pusher, change);
  const asJson = (document: unknown): Fields => encode(withVersion(document, versionOf(document))) as Fields;
  const [sent, stored] = [asJson(value), asJson(remote)];
  const base = isFields(change.base) ? change.base : {};

  if (!backend.unversioned) {
    // The backend may have added fields, but not those that the change removed.
    const removed = Object.keys(base).filter((name) => !Object.hasOwn(value, name));
    const names = [...Object.keys(sent), ...removed].filter((name) => name !== updatedAtAttribute);
    return names.every((name) => isEqual(fieldOf(sent, name), fieldOf(stored, name)));
  }
  // Without versions, all that can be told is that the fields which the change sets have those values.
  const before = isFields(change.base) ? asJson(base) : {};
  const differs = (a: Fields, b: Fields, name: string): boolean =>
    !isEqual(fieldOf(a, name) ?? null, fieldOf(b, name) ?? null);
  const changed = Object.keys({ ...before, ...sent }).filter(
    (name) => name !== 'version' && differs(before, sent, name),
  );
  return !changed.some((name) => differs(sent, stored, name));
}
