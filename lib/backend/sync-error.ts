import type { Setback } from './backend.js';
import { isForbidden } from './sessions.js';

/** Why a request, or storing its result, failed. */
export interface SyncError extends Error {
  /** The backend's reply, if there was one. Its body is unread, unless its status is 2xx. */
  response?: Response;
  status?: number;
  /** No reply came. */
  offline?: boolean;
  /** No reply came in time. Sync then sends fewer requests at once, in case they share a slow link. */
  timedOut?: boolean;
  /** The backend wants fresh credentials. */
  unauthorized?: boolean;
  /** The user lacks a right, or a session. */
  forbidden?: boolean;
  /** Milliseconds, from `Retry-After`. */
  retryAfter?: number;
  /** The change is sure not to have been applied. */
  notApplied?: boolean;
}

export const isSetback = (answer: object): answer is Setback =>
  'outcome' in answer && (answer.outcome === 'retry' || answer.outcome === 'unauthorized');

const TOO_MANY_REQUESTS = 429;

/** The error that stands for an answer of the backend. */
export function errorOf(answer: Omit<Partial<Setback>, 'outcome'> & { outcome?: string }): SyncError {
  const {
    outcome,
    message = `The backend answered "${outcome}"`,
    status,
    retryAfter,
    response,
    offline,
  } = answer;
  const unauthorized = outcome === 'unauthorized';
  const notApplied = answer.notApplied ?? (unauthorized || status === TOO_MANY_REQUESTS);
  return Object.assign(new Error(message), {
    status,
    retryAfter,
    response,
    offline,
    unauthorized,
    forbidden: !unauthorized && isForbidden(status),
    notApplied,
  });
}

/** The answer that stands for an error. */
export const setbackFor = ({ message, status, retryAfter, offline, unauthorized }: SyncError): Setback => ({
  outcome: unauthorized ? 'unauthorized' : 'retry',
  message,
  status,
  retryAfter,
  offline,
});

/** Whether the same request may succeed later: surely once the link or the session is back, `perhaps`, or not. */
export function willPass(error: SyncError | undefined): 'surely' | 'perhaps' | 'no' {
  const { offline, timedOut, unauthorized, status = 0 } = error ?? {};
  if ((offline && !timedOut) || unauthorized || status === TOO_MANY_REQUESTS) return 'surely';
  return timedOut || isForbidden(status) || status >= 500 ? 'perhaps' : 'no';
}

/** The error for a request that got no reply. */
export const offlineError = (message: string, options?: ErrorOptions): SyncError =>
  Object.assign(new Error(message, options), { offline: true });

export const timeoutError = (message: string): SyncError =>
  Object.assign(offlineError(message), { timedOut: true });
