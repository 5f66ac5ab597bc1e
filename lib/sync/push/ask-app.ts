import { concatMap, from, map } from 'rxjs';
import type { PushResult } from '../../backend/backend.js';
import { errorOf } from '../../backend/sync-error.js';
import { wait } from '../backoff.js';
import { carryOut } from './carry-out.js';
import { answerOf, type Answer } from './error-handler.js';
import type { Outcome } from './lanes.js';
import { forApp } from './as-sent.js';
import { later, type Attempt } from './pusher.js';
import { reject } from './reject.js';
import { confirmLeadership, revise } from './revise.js';
import type { Verdict } from './verdict.js';

/** The backend's copy, if the verdict shows it. */
function copyIn(verdict: Verdict): unknown {
  if (verdict.is === 'acknowledged') return verdict.copy;
  return 'remote' in verdict ? verdict.remote : undefined;
}

async function obey(attempt: Attempt, verdict: Verdict, answer: Answer): Promise<Outcome> {
  switch (answer.is) {
    case 'default':
      return carryOut(attempt, verdict);
    case 'discard':
      return reject(attempt, { is: 'rejected', remote: copyIn(verdict) });
    case 'override':
      await revise(attempt, { operation: 'put', value: answer.document, stage: { is: 'overridden' } });
      return { next: 'now' };
    case 'retry':
      // After a failure the write may have been applied, so its idempotency key must stay.
      if (verdict.is !== 'failed') await revise(attempt);
      return {
        next: wait(answer.delay, attempt.pusher.settings.scheduler).pipe(map(() => ({ next: 'now' }))),
      };
  }
}

/** Leaves a reply that is no success to the app's `onpusherror`. Resolves to nothing if the app is not to be asked. */
export async function askApp(
  attempt: Attempt,
  result: PushResult,
  verdict: Verdict,
): Promise<Outcome | undefined> {
  const { pusher, change } = attempt;
  const { response } = result;
  const handler = pusher.callbacks.pushErrorHandler();
  const wasCausedBySync = verdict.is === 'overtook' || verdict.is === 'found';
  if (!handler || !response || wasCausedBySync) return undefined;

  await confirmLeadership(attempt);
  pusher.report.failed(errorOf(result), change.id);
  return later(attempt, () =>
    from(answerOf(handler, structuredClone(forApp(change)), response)).pipe(
      concatMap((answer) => obey(attempt, verdict, answer)),
    ),
  );
}
