// An app that has assigned `onpusherror` gives the verdict on replies that are no success.
import { defer, map } from 'rxjs';
import type { PushResult } from '../../backend/backend.js';
import { errorOf } from '../../backend/sync-error.js';
import { valueToSend, type PendingChange } from '../../document/change.js';
import type { Change } from '../../protocol/change.js';
import { AGAIN, type Turn, type Verdict } from '../documents/verdict.js';
import { wait } from '../options/backoff.js';
import type { Pusher } from './pusher.js';

const defaults = /* @__PURE__ */ new WeakMap<Response, () => void>();

/** Hands a reply that the app was asked about back to the default handling. */
export const useDefault = (response: Response): void => defaults.get(response)?.();

/** The change as the app's callbacks get it. */
export function forApp(change: PendingChange): Change {
  const { operation, storeName, key } = change;
  return operation === 'delete'
    ? { operation, storeName, key }
    : { operation, storeName, key, value: valueToSend(change) };
}

/** The backend's copy, if the verdict shows it. */
function copyIn(verdict: Verdict): unknown {
  if (verdict.is === 'done') return verdict.copy;
  return 'remote' in verdict ? verdict.remote : undefined;
}

/** A wait for the app's verdict in place of sync's own, or nothing if the app is not to be asked. */
export async function askApp(
  {
    callbacks,
    report,
    settings,
    writeTogether,
  }: Pick<Pusher, 'callbacks' | 'report' | 'settings' | 'writeTogether'>,
  { change }: Turn,
  result: PushResult,
  verdict: Verdict,
): Promise<Verdict | undefined> {
  const handler = callbacks.pushErrorHandler();
  const wasCausedBySync = verdict.is === 'wait' && verdict.waitsFor?.is === 'earlier-changes';
  const response = handler && !wasCausedBySync && result.response;
  if (!response) return undefined;

  // This fails if the tab no longer leads. One that was frozen may get the reply to a change that is long settled.
  await writeTogether([], async () => {});
  report.failed(errorOf(result), change.id);
  const retryAfter = (delay: number): Verdict => ({
    is: 'wait',
    waitsFor: { is: 'app' },
    // After a failure the write may have been applied, so its idempotency key must stay.
    revision: verdict.is === 'failed' ? undefined : {},
    until$: wait(delay, settings.scheduler).pipe(map(() => AGAIN)),
  });
  const ask = (answer: (verdict: Verdict) => void, fail: (error: unknown) => void): void => {
    defaults.set(response, () => answer(verdict));
    const returned = handler(
      structuredClone(forApp(change)),
      response,
      (delay) => answer(retryAfter(delay)),
      () => answer({ is: 'rejected', remote: copyIn(verdict) }),
      (value: unknown) =>
        answer({ is: 'wait', revision: { operation: 'put', value, stage: { is: 'overridden' } } }),
    );
    Promise.resolve(returned).catch(fail);
  };
  return { is: 'wait', waitsFor: { is: 'app' }, until$: defer(() => new Promise(ask)) };
}
