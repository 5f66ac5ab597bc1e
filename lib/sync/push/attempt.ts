import type { Observable } from 'rxjs';
import type { OutgoingChange, PushResult } from '../../backend/backend.js';
import { errorOf, isSetback, type SyncError } from '../../backend/sync-error.js';
import { stampOf } from '../../protocol/documents.js';
import { isFields } from '../../protocol/values.js';
import type { Verdict } from '../documents/verdict.js';
import { askApp } from './ask-app.js';
import { carryOut } from './carry-out.js';
import { decide, hasFoundDocument, healthOf } from './decide.js';
import type { Outcome } from './lanes.js';
import { asCheckIfNeeded, prepare } from './prepare.js';
import { orBackOff, type Attempt, type Pusher, type Tracked } from './pusher.js';
import { putBack, read } from './read.js';
import { completedIfNeeded, warnOfReply, withDocumentOfDevice } from './replies.js';
import type { Health } from './slots.js';

/** A verdict, with what the request for it has shown. There is none if the attempt was cancelled before its turn. */
interface Result {
  verdict?: Verdict;
  health?: Health;
  /** This attempt's request may have been applied. */
  mayBeApplied?: boolean;
}

/** One try at pushing a change: read it, prepare it, send it, decide what the answer means, and carry that out. */
export const attempt = (pusher: Pusher, entry: Tracked, overtaking: boolean): Observable<Outcome> =>
  orBackOff(pusher, entry, async (): Promise<Outcome> => {
    const isCancelled = pusher.sender.readAhead.watch();
    pusher.report.waits(entry.order, undefined);
    const stored = await read(pusher, entry.order);
    if (!stored) return { next: 'done' };
    const change = asCheckIfNeeded(pusher, entry, stored);
    const current: Attempt = { entry, change, overtaking, polled: entry.polled };
    entry.polled = undefined;

    const prepared = await prepare(pusher, current).catch(failed);
    const { verdict, health, mayBeApplied }: Result =
      prepared.is === 'ready'
        ? await send(pusher, current, prepared.outgoing, isCancelled)
        : { verdict: prepared };
    const staysPending = !verdict || verdict.is === 'wait' || verdict.is === 'failed';
    const isInDoubt = mayBeApplied || change.maybeSent;
    if (!isInDoubt) pusher.inDoubt.underWay.delete(change.id);
    if (staysPending) await putBack(pusher, change, isInDoubt);
    const outcome: Outcome = verdict ? await carryOut(pusher, current, verdict) : { next: 'requeue' };
    pusher.inDoubt.underWay.delete(change.id);
    return { ...outcome, ...health };
  });

/** A link that stays silent must not hold a change up for hours. */
const MOST_PATIENCE = 8;

const failed = (error: SyncError): Verdict => ({ is: 'failed', error });

async function send(
  pusher: Pusher,
  attempt: Attempt,
  outgoing: OutgoingChange,
  isCancelled: () => boolean,
): Promise<Result> {
  const { change, entry } = attempt;
  let reply: PushResult | undefined;
  try {
    reply = await pusher.sender.send(outgoing, entry.patience, isCancelled);
    if (reply?.outcome === 'acknowledged') reply = await completedIfNeeded(pusher, outgoing, reply);
  } catch (error) {
    // A create that the backend is merely slow to answer would otherwise be made again and again.
    if (change.operation === 'add' && (error as SyncError | undefined)?.timedOut)
      entry.patience = Math.min(entry.patience * 2, MOST_PATIENCE);
    return {
      verdict: failed(error as SyncError),
      mayBeApplied: !(error as SyncError | undefined)?.notApplied,
    };
  }
  if (!reply) return {};
  if ('view' in reply) attempt.view = reply.view;
  if ('document' in reply) attempt.stamp = stampOf(reply.document);

  const answer = await withDocumentOfDevice(pusher, change, outgoing, reply);
  if (answer.outcome === 'acknowledged') warnOfReply(pusher, change, answer);
  const isBare = answer.outcome === 'acknowledged' && !isFields(answer.document);
  const ofBareAnswer = isBare ? await pusher.identity.verdictOnBareAnswer(change) : undefined;
  const verdict = ofBareAnswer ?? decide(pusher, attempt, answer);
  // The conflict that an existence check has looked for is none of the app's business.
  const hasFound = hasFoundDocument(change, answer);
  entry.isKnownToExist ||= hasFound;
  const ofApp = hasFound ? undefined : await askApp(pusher, attempt, answer, verdict);
  return {
    verdict: ofApp ?? verdict,
    health: healthOf(answer, verdict),
    mayBeApplied: isSetback(answer) ? !errorOf(answer).notApplied : answer.outcome === 'acknowledged',
  };
}
