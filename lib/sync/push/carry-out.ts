import { READY } from '../../outbox/pending-change.js';
import { noteRefused, noteTaken } from '../ids/settle.js';
import { acknowledge } from './acknowledge.js';
import { awaitPoll, witnessOf } from './await-poll.js';
import { reconcile } from './conflict.js';
import { awaitFiles } from './files.js';
import type { Outcome } from './lanes.js';
import type { Attempt } from './pusher.js';
import { reject } from './reject.js';
import { revise } from './revise.js';
import type { Verdict } from './verdict.js';

/** Stores what follows from a verdict, and says when the next attempt is due. */
export async function carryOut(attempt: Attempt, verdict: Verdict): Promise<Outcome> {
  const { storeName } = attempt.change;
  switch (verdict.is) {
    case 'failed':
      throw verdict.error;
    case 'acknowledged':
      return acknowledge(attempt, verdict.copy);
    case 'rejected':
      return reject(attempt, verdict);
    case 'conflict':
      return reconcile(attempt, verdict.remote);
    case 'never-created':
      await revise(attempt, { operation: 'add', stage: READY });
      return { next: 'now' };
    case 'found':
      attempt.entry.isKnownToExist = true;
      return { next: 'now' };
    case 'taken':
      await noteTaken(attempt);
      return { next: 'now' };
    case 'overtook':
      await revise(attempt);
      if (attempt.pusher.settings.backend.assignsIds) await noteRefused(attempt);
      return { next: 'oldest' };
    case 'unconfirmed':
      // A proxy's answer says nothing of an earlier request, so the idempotency key must stay.
      if (verdict.needs === 'backend')
        return awaitPoll(attempt, witnessOf(attempt.pusher, storeName), verdict.answer);
      await revise(attempt);
      return awaitPoll(attempt, storeName, verdict.answer);
    case 'maybe-restored':
      await revise(attempt);
      return awaitPoll(attempt, storeName, verdict.is);
    case 'poll-first':
      return awaitPoll(attempt, verdict.storeName, verdict.is, { mayFail: verdict.mayFail });
    case 'waits':
      // A later change may itself come to wait for this one.
      return { next: verdict.changeId < attempt.change.id ? { after: verdict.changeId } : 'backoff' };
    case 'waits-for-files':
      return awaitFiles(attempt, verdict, carryOut);
    case 'rearranged':
      return { next: 'now' };
  }
}
