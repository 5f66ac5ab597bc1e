import { Refusal } from '../../protocol/refusal.js';
import { isFields } from '../../protocol/values.js';
import { digestOf } from '../digest.js';
import { isName, NAME_RULE } from '../names.js';
import type { SyncServerOptions } from '../options.js';
import { type View, viewId, viewOf } from './realms.js';

/** Who a request comes from. */
export interface Caller {
  scope: string;
  user?: string;
  view: View;
}

const misuse = (got: string): TypeError =>
  new TypeError(
    `authenticate must return ${NAME_RULE}, { scope, user, realms } of such, or nothing. Got ${got}.`,
  );

/** Strict, since an object turned into text would put all users in one scope, and a misspelt `realms` shows them all. */
function toCaller(identity: unknown): Caller {
  if (isName(identity)) return { scope: identity, view: undefined };
  if (!isFields(identity)) throw misuse(`this ${typeof identity}`);
  const { scope, user, realms, ...others } = identity;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw misuse(`the field "${unknown}"`);
  if (!isName(scope)) throw misuse('another scope');
  if (user !== undefined && !isName(user)) throw misuse('another user');
  if (realms === undefined) return { scope, user, view: undefined };
  if (!Array.isArray(realms) || !realms.every(isName)) throw misuse('realms that are no list of such text');
  return { scope, user, view: viewOf(realms) };
}

/** Short text that changes whenever the caller may see other documents. */
export const viewDigestOf = ({ scope, view }: Caller): string => digestOf(scope, viewId(view));

/** Throws if the request has no valid credentials. */
export async function callerOf(
  request: Request,
  authenticate: SyncServerOptions['authenticate'],
): Promise<Caller> {
  if (!authenticate) return { scope: 'default', view: undefined };
  let identity: unknown;
  try {
    identity = await authenticate(request);
  } catch (cause) {
    // Hono hands only instances of Error to its error handler.
    throw cause instanceof Error ? cause : new Error('authenticate threw.', { cause });
  }
  if (!identity) throw new Refusal(401, 'unauthenticated', 'The credentials are missing or not valid.');
  return toCaller(identity);
}
