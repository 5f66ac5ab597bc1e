// What HTTP's replies mean in sync's terms, as far as that is the same for every backend.
import { isFields } from '../../protocol/values.js';
import type { Details, Setback } from '../backend.js';
import { usuallyWantsCredentials } from '../sessions.js';
import { errorOf, type SyncError } from '../sync-error.js';
import { isOk, type Reply } from './reply.js';

/** Request Timeout, Too Early and Too Many Requests. */
const PASSING_CLIENT_ERRORS = [408, 425, 429];

const wantsCredentials = (reply: Reply): boolean => reply.isUnauthorized ?? usuallyWantsCredentials(reply);

/** Whether the same request may get another answer later. So may a redirect that was not followed. */
export const isPassing = (reply: Reply): boolean =>
  reply.status < 400 ||
  reply.status >= 500 ||
  PASSING_CLIENT_ERRORS.includes(reply.status) ||
  wantsCredentials(reply);

export const isNotFound = ({ status }: Reply): boolean => status === 404 || status === 410;

/** Not Found and Method Not Allowed are also what a proxy, a deployment or a wrong URL answers. So may any after a redirect. */
export const mayBeFromElsewhere = ({ status, redirectedTo }: Reply): boolean =>
  status === 404 || status === 405 || redirectedTo !== undefined;

/** A reply for people: its status and what its body says, or else the given `problem`. */
export function detailsOf(reply: Reply, problem?: string): Details {
  const { request, status, body, response } = reply;
  const said = isFields(body) && typeof body.message === 'string' ? `: ${body.message}` : '';
  const message = `${request} ${problem ?? `answered ${status}${said}`}`;
  return { message, status, body, response: isOk(reply) ? undefined : response };
}

/** The answer for a reply that is no use, and settles nothing. */
export const setbackOf = (reply: Reply, problem?: string): Setback => ({
  ...detailsOf(reply, problem),
  outcome: wantsCredentials(reply) ? 'unauthorized' : 'retry',
  retryAfter: reply.retryAfter,
});

/** The same as an error, with the response whatever its status. */
export const replyError = (reply: Reply, problem?: string): SyncError =>
  errorOf({ ...setbackOf(reply, problem), response: reply.response });
