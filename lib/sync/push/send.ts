import type { OutgoingChange, PushResult } from '../../backend/backend.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import { withKey } from '../../protocol/documents.js';
import { toJsonValue } from '../../protocol/json.js';
import { toWireKey } from '../../protocol/keys.js';
import { valueToSend } from './as-sent.js';
import type { Pusher } from './pusher.js';

/** A change as a backend gets it. Throws if JSON cannot carry it. */
function outgoing({ settings, clientId, keyPathOf }: Pusher, change: PendingChange): OutgoingChange {
  const { id, operation, storeName, key, base, revision } = change;
  const keyPath = keyPathOf(storeName);
  const value =
    operation === 'delete' ? undefined : toJsonValue(withKey(valueToSend(change), keyPath, toWireKey(key)));
  const idempotencyKey = settings.idempotencyKeys ? `${clientId}-${id}-${revision}` : undefined;
  return { operation, storeName, keyPath, key, id: key, value, base, idempotencyKey };
}

/** Gives the backend's answer to a change, with its document in the device's form. Rejects if none comes. */
export async function send(pusher: Pusher, change: PendingChange): Promise<PushResult> {
  let sendable: OutgoingChange;
  try {
    sendable = outgoing(pusher, change);
  } catch (error) {
    return { outcome: 'unsendable', message: (error as Error).message };
  }
  const result = await pusher.send(sendable);
  if (!('document' in result)) return result;
  return { ...result, document: withKey(result.document, sendable.keyPath, change.key) };
}
