// What the replies about one document mean.
import { isTombstone } from '../../protocol/documents.js';
import { keyAt, readKeyPath, textOf, toWireKey } from '../../protocol/keys.js';
import { isEqual, isFields, versionOf } from '../../protocol/values.js';
import type { Lookup, OutgoingChange, PushResult } from '../backend.js';
import {
  detailsOf,
  mayBeFromElsewhere,
  isNotFound,
  isPassing,
  replyError,
  setbackOf,
} from '../http/outcomes.js';
import { describeBody, isOk, type Reply } from '../http/reply.js';

/** The body of a reply, if it is the document that the change is about. */
function documentIn({ body }: Reply, { keyPath, key }: OutgoingChange): unknown {
  if (!isFields(body)) return undefined;
  if (keyPath === null) return versionOf(body) === undefined ? undefined : body;
  return isEqual(readKeyPath(body, keyPath), toWireKey(key)) ? body : undefined;
}

/** The id in the reply to a new document, if that is not the change's key. */
function otherIdIn({ body }: Reply, { operation, keyPath, key, base }: OutgoingChange): string | undefined {
  const mayCreate = operation !== 'delete' && base === undefined;
  if (!mayCreate || keyPath === null || !isFields(body)) return undefined;
  const id = keyAt(body, keyPath);
  return id === undefined || textOf(id) === textOf(key) ? undefined : textOf(id);
}

/** Whether a reply may be that of a GET, which a 301, 302 or 303 makes of a write. A browser does not tell. */
function mayBeOfAGet(reply: Reply, change: OutgoingChange): boolean {
  if (reply.redirectedTo === undefined || reply.status !== 200) return false;
  if (change.operation === 'delete') return !isTombstone(reply.body);
  if (!isFields(change.value)) return !isEqual(reply.body, change.value);
  const document = documentIn(reply, change);
  return !document || (versionOf(document) ?? Infinity) < (versionOf(change.value) ?? 0);
}

function successOf(reply: Reply, change: OutgoingChange): PushResult {
  if (mayBeOfAGet(reply, change)) return setbackOf(reply, `was redirected to ${reply.redirectedTo}`);
  if (reply.isWebPage) return setbackOf(reply, 'answered a web page');
  const otherId = otherIdIn(reply, change);
  if (otherId === undefined) return { outcome: 'acknowledged', document: documentIn(reply, change) };
  const advice = "For a backend that assigns ids, use restBackend from 'synclane/rest'";
  return {
    ...detailsOf(reply, `stored "${textOf(change.key)}" under the id "${otherId}". ${advice}`),
    outcome: 'other-id',
  };
}

/** A refusal whose body is about the store is the backend's own. */
function mayBeOfAProxy(reply: Reply, storeName: string): boolean {
  if (!mayBeFromElsewhere(reply)) return false;
  const { body } = reply;
  // Gateways have the code `not_found` too, so it counts only beside the name of the store.
  const isNotFoundInStore =
    isFields(body) && body.error === 'not_found' && `${body.message}`.includes(JSON.stringify(storeName));
  return !isNotFoundInStore && !isTombstone(body);
}

function conflictOf(reply: Reply, change: OutgoingChange): PushResult {
  const version = versionOf(reply.body);
  const document = version === undefined ? undefined : documentIn(reply, change);
  if (document || isTombstone(reply.body))
    return { ...detailsOf(reply), outcome: 'conflict', document: reply.body };
  return { ...detailsOf(reply, 'answered 409 without the current document'), outcome: 'conflict', version };
}

/** What the reply to a write means. */
export function writeResult(reply: Reply, change: OutgoingChange): PushResult {
  if (isOk(reply)) return successOf(reply, change);
  if (isPassing(reply)) return setbackOf(reply);
  if (reply.status === 409) return conflictOf(reply, change);
  return {
    ...detailsOf(reply),
    outcome: isNotFound(reply) ? 'missing' : 'refused',
    doubtful: mayBeOfAProxy(reply, change.storeName) && !documentIn(reply, change),
  };
}

/** Reads the reply to the `GET` of one document. Throws if it is neither that nor a sign that there is none. */
export function lookupOf(reply: Reply, storeName: string): Lookup {
  const { isWebPage } = reply;
  if (isNotFound(reply))
    return { document: undefined, doubtful: isWebPage || mayBeOfAProxy(reply, storeName), isWebPage };
  if (!isOk(reply)) throw replyError(reply);
  if (!reply.isJson) throw replyError(reply, `answered ${describeBody(reply)}`);
  return { document: reply.body };
}
