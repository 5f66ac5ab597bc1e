import type { Change } from '../../protocol/change.js';
import type { Reply } from '../http.js';

/** Handles a reply that is not 2xx, by calling one of its last three arguments, now or later. */
export type PushErrorHandler = (
  change: Change,
  response: Response,
  retryAfter: (delay: number) => void,
  discardLocalChange: () => void,
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- one handler serves all stores
  overrideRemoteChange: (entity: any) => void,
) => unknown;

/** The first answer counts. */
export type Answer = { delay: number } | { entity: unknown } | 'discard' | 'default';

const fallbacks = /* @__PURE__ */ new WeakMap<Response, () => void>();

/** Hands a reply that the app was asked about back to the default handling. */
export const useDefault = (response: Response): void => fallbacks.get(response)?.();

/** Rejects if the handler throws before it has answered. */
export const askApp = (handler: PushErrorHandler, change: Change, reply: Reply): Promise<Answer> =>
  new Promise((answer, fail) => {
    const { status, body, retryAfter } = reply;
    const headers: HeadersInit = retryAfter ? { 'Retry-After': `${retryAfter / 1000}` } : {};
    const response = reply.response ?? Response.json(body ?? null, { status, headers });
    fallbacks.set(response, () => answer('default'));
    const result = handler(
      change,
      response,
      (delay) => answer({ delay }),
      () => answer('discard'),
      (entity: unknown) => answer({ entity }),
    );
    Promise.resolve(result).catch(fail);
  });
