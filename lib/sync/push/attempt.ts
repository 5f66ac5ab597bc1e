import type { Observable } from 'rxjs';
import type { OutgoingChange, PushResult } from '../../backend/backend.js';
import { errorOf, isSetback, type SyncError } from '../../backend/sync-error.js';
import { stampOf } from '../../protocol/documents.js';
import { isFields } from '../../protocol/values.js';
import { decodeAnswer } from '../documents/codec.js';
import { problemOf } from '../status/progress.js';
import { askApp } from './ask-app.js';
import { carryOut, noteNotApplied } from './carry-out.js';
import { decide, hasFoundDocument, healthOf } from './decide.js';
import type { Outcome } from './lanes.js';
import { asCheckIfNeeded, prepare } from './prepare.js';
import { orBackOff, type Attempt, type Pusher, type Tracked } from './pusher.js';
import { read } from './read.js';

/** One try at pushing a change: read it, send it, decide what the answer means, and store what follows from that. */
export const attempt = (pusher: Pusher, entry: Tracked, overtaking: boolean): Observable<Outcome> =>
  orBackOff(pusher, entry, async (): Promise<Outcome> => {
    const isCancelled = pusher.sender.readAhead.watch();
    pusher.report.waits(entry.order, undefined);
    const stored = await read(pusher, entry.order);
    if (!stored) return { next: 'done' };
    const current: Attempt = {
      entry,
      change: asCheckIfNeeded(pusher, entry, stored),
      overtaking,
      polled: entry.polled,
    };
    entry.polled = undefined;

    const prepared = await prepare(pusher, current).catch(
      (error: SyncError) => ({ is: 'failed', error }) as const,
    );
    if (prepared.is !== 'ready') {
      await noteNotApplied(pusher, current, prepared);
      return carryOut(pusher, current, prepared);
    }

    const reply = await pusher.sender
      .send(prepared.outgoing, isCancelled)
      .catch(async (error?: SyncError) => {
        if (error?.notApplied) await noteNotApplied(pusher, current);
        throw error;
      });
    if (!reply) return noteNotApplied(pusher, current).then(() => ({ next: 'requeue' }));
    if (!isSetback(reply))
      Object.assign(current, { view: reply.view, stamp: 'document' in reply && stampOf(reply.document) });

    const result = await withDocumentOfDevice(pusher, current, prepared.outgoing, reply);
    const isBare = result.outcome === 'acknowledged' && !isFields(result.document);
    const verdict =
      (isBare && (await pusher.identity.verdictOnBareAnswer(current.change))) ||
      decide(pusher, current, result);
    const hasFound = hasFoundDocument(current.change, result);
    if (hasFound) entry.isKnownToExist = true;
    const asked = (!hasFound && (await askApp(pusher, current, result, verdict))) || verdict;

    const mayBeApplied = isSetback(result) ? !errorOf(result).notApplied : result.outcome === 'acknowledged';
    if (!mayBeApplied) await noteNotApplied(pusher, current, asked);
    return { ...(await carryOut(pusher, current, asked)), ...healthOf(result, verdict) };
  });

/** The answer with its document in the device's form, or without it if that is of no use. */
async function withDocumentOfDevice(
  pusher: Pick<Pusher, 'identity' | 'report' | 'settings' | 'keyPathOf'>,
  { change }: Attempt,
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
