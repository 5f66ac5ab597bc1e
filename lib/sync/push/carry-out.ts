import { lastValueFrom, takeUntil } from 'rxjs';
import { READY } from '../../outbox/pending-change.js';
import { pollNow } from '../signals.js';
import { acknowledge } from './acknowledge.js';
import { reconcile } from './conflict.js';
import type { Verdict } from './decide.js';
import type { Outcome } from './lanes.js';
import { later, type Attempt } from './pusher.js';
import { reject } from './reject.js';
import { revise } from './revise.js';

async function pollThenRetry({ pusher, entry, change }: Attempt): Promise<Outcome> {
  const { signals, polledStores, ended$ } = pusher;
  const stores = polledStores.filter((storeName) => storeName === change.storeName);
  const step = await lastValueFrom(pollNow(signals, stores).pipe(takeUntil(ended$)), {
    defaultValue: 'ended',
  });
  if (typeof step === 'object') throw step.error;
  entry.hasPolled = true;
  return { next: 'now' };
}

/** Stores what follows from a verdict, and says when the next attempt is due. */
export async function carryOut(attempt: Attempt, verdict: Verdict): Promise<Outcome> {
  switch (verdict.is) {
    case 'failed':
      throw verdict.error;
    case 'acknowledged':
      return acknowledge(attempt, verdict.copy);
    case 'rejected':
      return reject(attempt, verdict.cause, verdict.remote);
    case 'conflict':
      return reconcile(attempt, verdict.remote);
    case 'never-created':
      await revise(attempt, { operation: 'add', stage: READY });
      return { next: 'now' };
    case 'overtook':
      await revise(attempt);
      return { next: 'oldest' };
    case 'needs-poll':
      await revise(attempt);
      return later(attempt, () => pollThenRetry(attempt));
  }
}
