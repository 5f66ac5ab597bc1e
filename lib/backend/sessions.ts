// What any backend's answers say of the user's session. An expired one must reject nobody's work.
import type { BackendContext, Details, PushResult, Setback } from './backend.js';

const UNAUTHORIZED = 401;
const FORBIDDEN = 403;
const NOT_FOUND = 404;
/** Laravel's answer to a stale CSRF token. Django's is a 403 that names it. */
const PAGE_EXPIRED = 419;

/** Whether an answer asks for fresh credentials, unless the app knows better. */
export const usuallyWantsCredentials = ({ status, body }: Details): boolean =>
  status === UNAUTHORIZED ||
  status === PAGE_EXPIRED ||
  (status === FORBIDDEN && /\bCSRF (failed|verification|token)/i.test(JSON.stringify(body ?? '')));

/** Whether a status is what both a user without a right and one without a session may get. */
export const isForbidden = (status: number | undefined): boolean =>
  status === FORBIDDEN || status === UNAUTHORIZED;

/** An answer as `unauthorized` if it asks for credentials, and as `doubtful` if only a poll can tell. */
export function inSession<T extends PushResult>({ isUnauthorized }: BackendContext, answer: T): T | Setback {
  const { outcome, response, status, body } = answer;
  if (outcome === 'acknowledged') return answer;
  if ((response && isUnauthorized?.(response, body)) ?? usuallyWantsCredentials(answer))
    return { ...answer, outcome: 'unauthorized' } as Setback;
  return outcome === 'refused' && isForbidden(status) ? { ...answer, doubtful: true } : answer;
}

/** Whether an answer is what some APIs give to a guest. */
export const mayBeForAGuest = ({ outcome, status }: PushResult): boolean =>
  outcome === 'missing' || (outcome === 'refused' && (status === NOT_FOUND || isForbidden(status)));

export const SIGNED_OUT: Setback = { outcome: 'unauthorized', message: 'isSignedIn() gave false' };
