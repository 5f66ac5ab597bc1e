import { isEqual } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { Acknowledged, Refused, Setback } from '../backend.js';
import { detailsOf, setbackOf } from '../http/outcomes.js';
import type { Reply } from '../http/reply.js';
import { documentIn, fromApi } from './documents.js';
import { readKnownList } from './list-shapes.js';
import type { Resource } from './resource.js';

const NO_CONTENT = 204;

export const acknowledged = (document?: Fields): Acknowledged => ({
  outcome: 'acknowledged',
  document: fromApi(document),
});

/** The document in the reply to a write, unless that is a receipt such as `{ id: 7, ok: true }`. */
export function storedIn(
  reply: Reply,
  resource: Resource,
  sent: Fields,
  id?: IDBValidKey,
): Fields | undefined {
  const document = documentIn(reply, resource, id);
  const names = Object.keys(sent).filter((name) => name !== resource.keyPath);
  const isReceipt = document && names.length > 0 && !names.some((name) => name in document);
  return isReceipt ? undefined : document;
}

/** Whether a redirected write ended at its own document. A redirect may turn it into the `GET` of anything. */
function arrived(reply: Reply, resource: Resource, sent: Fields, id?: IDBValidKey): boolean {
  if (reply.status === NO_CONTENT) return true;
  if (readKnownList(reply.body, '')) return false;
  const document = documentIn(reply, resource, id);
  return !!document && Object.entries(sent).some(([name, value]) => isEqual(document[name], value));
}

/** The setback for a 2xx that is not the API's answer to this write, or else `undefined`. */
export function detourOf(
  reply: Reply,
  resource: Resource,
  sent: Fields,
  id?: IDBValidKey,
): Setback | undefined {
  const { redirectedTo } = reply;
  if (redirectedTo !== undefined && !arrived(reply, resource, sent, id)) {
    const lacksSlash = !resource.trailingSlash && redirectedTo.endsWith(`/${resource.storeName}/`);
    return setbackOf(reply, `was redirected to ${redirectedTo}${lacksSlash ? ': set trailingSlash' : ''}`);
  }
  return reply.isWebPage ? setbackOf(reply, 'answered a web page') : undefined;
}

/** PostgREST's answer to a write whose row is hidden from the caller, or is not there. */
export const hasChangedNoRow = ({ body }: Reply): boolean => isEqual(body, []);

export const noRowChanged = (reply: Reply): Refused => ({
  ...detailsOf(reply, 'changed no row'),
  outcome: 'refused',
});
