import type { Change } from '../../protocol/change.js';
import type { PushErrorHandler } from '../options/callbacks.js';

/** What the app's `onpusherror` wants done with a change. */
export type Answer =
  | { is: 'retry'; delay: number }
  | { is: 'discard' }
  | { is: 'override'; document: unknown }
  | { is: 'default' };

const defaults = /* @__PURE__ */ new WeakMap<Response, () => void>();

/** Hands a reply that the app was asked about back to the default handling. */
export const useDefault = (response: Response): void => defaults.get(response)?.();

/** The handler's first answer. Rejects if it throws before it has given one. */
export const answerOf = (handler: PushErrorHandler, change: Change, response: Response): Promise<Answer> =>
  new Promise((answer, fail) => {
    defaults.set(response, () => answer({ is: 'default' }));
    const result = handler(
      change,
      response,
      (delay) => answer({ is: 'retry', delay }),
      () => answer({ is: 'discard' }),
      (document: unknown) => answer({ is: 'override', document }),
    );
    Promise.resolve(result).catch(fail);
  });
