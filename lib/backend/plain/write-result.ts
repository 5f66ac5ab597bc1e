import { isTombstone } from '../../protocol/documents.js';
import { readKeyPath, toWireKey } from '../../protocol/keys.js';
import { isEqual, isFields, versionOf } from '../../protocol/values.js';
import type { OutgoingChange, PushResult } from '../backend.js';
import { detailsOf, isNotFound, isPassing, setbackOf } from '../http/outcomes.js';
import { isOk, type Reply } from '../http/reply.js';

/** The body of a reply, if it is the document that the change is about. */
function documentIn({ body }: Reply, { keyPath, key }: OutgoingChange): unknown {
  if (!isFields(body)) return undefined;
  if (keyPath === null) return versionOf(body) === undefined ? undefined : body;
  return isEqual(readKeyPath(body, keyPath), toWireKey(key)) ? body : undefined;
}

/** A login page, or the list that a POST turns into when a 301 or 302 makes it a GET. */
function isDetour(reply: Reply): boolean {
  if (reply.redirectedTo === undefined) return false;
  const { response, body } = reply;
  const isLabelledHtml = /html/.test(response.headers.get('Content-Type') ?? '');
  const isMarkup = typeof body === 'string' && /^\s*</.test(body);
  const isList = Array.isArray(isFields(body) && 'hasMore' in body ? body.data : body);
  return isLabelledHtml || isMarkup || isList;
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
  if (isOk(reply)) {
    if (isDetour(reply)) return setbackOf(reply, `was redirected to ${reply.redirectedTo}`);
    return { outcome: 'acknowledged', document: documentIn(reply, change) };
  }
  if (isPassing(reply)) return setbackOf(reply);
  if (reply.status === 409) return conflictOf(reply, change);
  return { ...detailsOf(reply), outcome: isNotFound(reply) ? 'missing' : 'refused' };
}
