import { Refusal } from '../../protocol/refusal.js';
import { isName, NAME_RULE } from '../names.js';
import type { SyncServerOptions } from '../options.js';

/** The scope that a request may read and write. Throws if it has none. */
export async function scopeOf(
  request: Request,
  authenticate: SyncServerOptions['authenticate'],
): Promise<string> {
  if (!authenticate) return 'default';
  let scope: unknown;
  try {
    scope = await authenticate(request);
  } catch (cause) {
    // Hono hands only instances of Error to its error handler.
    throw cause instanceof Error ? cause : new Error('authenticate threw.', { cause });
  }
  if (!scope) throw new Refusal(401, 'unauthenticated', 'The credentials are missing or not valid.');
  // Were an object or `true` turned into text, all users would share one scope.
  if (!isName(scope))
    throw new TypeError(`authenticate must return ${NAME_RULE}, or nothing. Got this ${typeof scope}.`);
  return scope;
}
