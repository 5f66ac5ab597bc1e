// The document in the backend's answer to a change, on its way to the verdict.
import type { Acknowledged, OutgoingChange, PushResult } from '../../backend/backend.js';
import type { PendingChange } from '../../document/change.js';
import { ignoredBy } from '../../document/replies.js';
import { textOf } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import { decodeAnswer } from '../documents/codec.js';
import { problemOf } from '../status/progress.js';
import type { Pusher } from './pusher.js';

/**
 * A delete that yields must tell another device's edit from what the backend has done with this one's, such as setting
 * a timestamp. Without versions only a whole copy can, so that is fetched if the reply to an edit is not one.
 */
export async function completedIfNeeded(
  { backend, settings }: Pick<Pusher, 'backend' | 'settings'>,
  { operation, storeName, id, value }: OutgoingChange,
  reply: Acknowledged,
): Promise<Acknowledged> {
  if (operation !== 'put' || !settings.backend.get || !isFields(value)) return reply;
  const shown = settings.versions.toRemember(Object.keys(reply.document ?? {}));
  const isWhole = !shown || Object.keys(value).every((name) => shown.includes(name));
  if (isWhole || !settings.rulesOf(storeName).deletesYield) return reply;
  const { document = reply.document } = await backend.get(storeName, id!).catch((error: Error) => {
    throw Object.assign(error, { notApplied: false });
  });
  return { ...reply, document };
}

export function warnOfReply(
  { settings, report }: Pick<Pusher, 'settings' | 'report'>,
  change: PendingChange,
  { document, warnings = [] }: Acknowledged,
): void {
  const { storeName, key } = change;
  const ofIgnored = ignoredBy(document, change, settings.updatedAtAttribute).map(
    (name) => `The backend took the edit of "${textOf(key)}" in "${storeName}", but left "${name}" as it was`,
  );
  for (const message of [...warnings, ...ofIgnored]) report.event({ type: 'warning', storeName, message });
}

/** The answer with its document in the device's form, or without it if that is of no use. */
export async function withDocumentOfDevice(
  pusher: Pick<Pusher, 'identity' | 'report' | 'settings' | 'keyPathOf'>,
  change: PendingChange,
  { id }: OutgoingChange,
  result: PushResult,
): Promise<PushResult> {
  if (!('document' in result) || result.document == null) return result;
  const json = await pusher.identity.answered(change, id, result.document);
  try {
    return { ...result, document: json === undefined ? undefined : decodeAnswer(pusher, change, json) };
  } catch (error) {
    // A conflict cannot be settled without its document. An acknowledgement stands, and the row stays as it was sent.
    if (result.outcome !== 'acknowledged') throw error;
    const message = `decode failed on a reply: ${problemOf(error).message}`;
    pusher.report.event({ type: 'warning', storeName: change.storeName, message });
    const { remoteId } = json as { remoteId?: unknown };
    return {
      ...result,
      document: remoteId === undefined ? undefined : { ...(change.value as object), remoteId },
    };
  }
}
