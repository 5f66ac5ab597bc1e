import type { PendingChange } from '../../outbox/pending-change.js';
import type { Change } from '../../protocol/change.js';
import { withVersion } from '../../protocol/documents.js';
import { fieldOf, isEqual, isFields, versionOf } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';

/** The change's value, with the version that follows the last one the backend is known to have. */
export function valueToSend({ operation, value, base, stage }: PendingChange): unknown {
  const last = operation === 'add' ? 0 : versionOf(base);
  return stage.is === 'overridden' || last === undefined ? value : withVersion(value, last + 1);
}

/** The change as the app's callbacks get it. */
export function forApp(change: PendingChange): Change {
  const { operation, storeName, key } = change;
  return operation === 'delete'
    ? { operation, storeName, key }
    : { operation, storeName, key, value: valueToSend(change) };
}

const asJson = (document: Fields): Fields =>
  JSON.parse(JSON.stringify(withVersion(document, versionOf(document))));

/** Whether the backend's copy is the change itself, stored by a request whose reply was lost. */
export function isOwnWrite(change: PendingChange, remote: unknown, updatedAtAttribute: string): boolean {
  const value = valueToSend(change);
  if (!isFields(value) || !isFields(remote)) return false;
  const [sent, stored] = [asJson(value), asJson(remote)];
  // The backend may have added fields, but not those that the change removed.
  const names = Object.keys({ ...(isFields(change.base) ? change.base : {}), ...sent });
  return names.every(
    (name) => name === updatedAtAttribute || isEqual(fieldOf(sent, name), fieldOf(stored, name)),
  );
}
