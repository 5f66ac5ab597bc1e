import { map, type Observable } from 'rxjs';
import { fromWireKey, readKeyPath, type KeyPath } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { BackendContext, PulledPage, PullRequest } from '../backend.js';
import { replyError } from '../http/outcomes.js';
import { isOk, type Reply } from '../http/reply.js';
import { request } from '../http/request.js';
import { defaultFetchParams, type Offset, type PlainSettings } from './options.js';
import { pathOf, withQuery } from './paths.js';

/** Reads the reply to a poll, or throws an error that says what is wrong with it. */
function readPage(reply: Reply, keyPath: KeyPath, settings: PlainSettings): PulledPage {
  const { updatedAtAttribute = 'updatedAt', buildFetchParams } = settings;
  const { body, status, response } = reply;
  if (!isOk(reply)) throw replyError(reply);
  if (!isFields(body)) throw replyError(reply, 'answered no JSON object in UTF-8');
  if (!Array.isArray(body.data)) throw replyError(reply, 'answered no "data" array');

  const documents: Fields[] = body.data;
  const cursors = documents.map((document, i): Offset => {
    const id = fromWireKey(readKeyPath(document, keyPath));
    if (id === undefined) throw replyError(reply, `answered no valid "${keyPath}" in row ${i}`);
    return { id, updatedAt: document[updatedAtAttribute] };
  });
  const cursor = cursors.at(-1);
  // An app's own parameters may need the key alone.
  if (cursor && cursor.updatedAt == null && !buildFetchParams) {
    throw replyError(reply, `answered no "${updatedAtAttribute}": set updatedAtAttribute`);
  }
  return { documents, cursor, hasMore: !!body.hasMore, status, response };
}

export function pullPage(
  settings: PlainSettings,
  { storeName, keyPath, cursor }: PullRequest,
  context: BackendContext,
): Observable<PulledPage> {
  const { baseUrl, buildFetchParams = defaultFetchParams } = settings;
  const path = withQuery(pathOf(settings, 'fetch', storeName), buildFetchParams(storeName, cursor));
  return request(context, { baseUrl, path }).pipe(map((reply) => readPage(reply, keyPath, settings)));
}
