import type { OutgoingChange, PushResult } from '../../backend/backend.js';
import { problemOf } from '../status/progress.js';
import { decodeAnswer, withKeysOfDevice } from './answered-copy.js';
import type { Attempt } from './pusher.js';

/** `Send`, with the answer's document in the device's form. */
export async function send(attempt: Attempt, outgoing: OutgoingChange): Promise<PushResult | undefined> {
  const { pusher, change, isRecalled } = attempt;
  const result = await pusher.send(outgoing, isRecalled);
  if (!result || !('document' in result) || result.document == null) return result;

  const json = await withKeysOfDevice(attempt, outgoing.id, result.document);
  if (json === undefined) return { ...result, document: undefined };
  try {
    return { ...result, document: decodeAnswer(attempt, json) };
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
