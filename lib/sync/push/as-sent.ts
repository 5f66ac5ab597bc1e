import type { PendingChange } from '../../outbox/pending-change.js';
import type { Change } from '../../protocol/change.js';
import { withVersion } from '../../protocol/documents.js';
import { versionOf } from '../../protocol/values.js';

/** The change's value, with the version that follows the last one the backend is known to have. */
export function valueToSend({ operation, value, base, stage }: PendingChange): unknown {
  const last = operation === 'add' || stage.is === 'existence-check' ? 0 : versionOf(base);
  return stage.is === 'overridden' || last === undefined ? value : withVersion(value, last + 1);
}

/** The change as the app's callbacks get it. */
export function forApp(change: PendingChange): Change {
  const { operation, storeName, key } = change;
  return operation === 'delete'
    ? { operation, storeName, key }
    : { operation, storeName, key, value: valueToSend(change) };
}
