import type { OutgoingChange, PushResult } from '../../backend/backend.js';
import { fromWireKey, readKeyPath } from '../../protocol/keys.js';
import { codecOfChange } from '../documents/codec.js';
import { numbered } from '../documents/local-versions.js';
import { withLocalKeys } from '../ids/incoming.js';
import { problemOf } from '../status/progress.js';
import type { Attempt } from './pusher.js';

/** The JSON of a document in an answer, with this device's keys. */
async function withKeysOfDevice(
  { pusher }: Attempt,
  { storeName, id: sentId }: OutgoingChange,
  json: unknown,
): Promise<unknown> {
  const { backend } = pusher.settings;
  if (!backend.assignsIds) return json;
  const id = sentId ?? fromWireKey(readKeyPath(json, pusher.idPathOf(storeName)));
  // Without an id, it is of no use.
  if (id === undefined) return undefined;
  return pusher.writeAlone([], (tx) => withLocalKeys(backend, tx, { storeName, id }, json));
}

/** `Send`, with the answer's document in the device's form. */
export async function send(attempt: Attempt, outgoing: OutgoingChange): Promise<PushResult | undefined> {
  const { pusher, change, isRecalled } = attempt;
  const result = await pusher.send(outgoing, isRecalled);
  if (!result || !('document' in result) || result.document == null) return result;

  const json = await withKeysOfDevice(attempt, outgoing, result.document);
  if (json === undefined) return { ...result, document: undefined };
  try {
    return {
      ...result,
      document: numbered(pusher.settings, codecOfChange(pusher, change).decode(json), change.base),
    };
  } catch (error) {
    // A conflict cannot be settled without its document. An acknowledgement stands, and the row stays as it was sent.
    if (result.outcome !== 'acknowledged') throw error;
    pusher.report.event({
      type: 'warning',
      storeName: change.storeName,
      message: `decode failed on a reply: ${problemOf(error).message}`,
    });
    const { remoteId } = json as { remoteId?: unknown };
    return {
      ...result,
      document: remoteId === undefined ? undefined : { ...(change.value as object), remoteId },
    };
  }
}
