import { map, type Observable } from 'rxjs';
import { keyAt } from '../../protocol/keys.js';
import { isEqual, isFields } from '../../protocol/values.js';
import { seenParameter } from '../../protocol/seen.js';
import type { Fields, LostRange } from '../../protocol/wire.js';
import type { BackendContext, PulledPage, PullRequest } from '../backend.js';
import { replyError } from '../http/outcomes.js';
import { setParams } from '../http/query.js';
import { describeBody, isOk, type Reply } from '../http/reply.js';
import { request } from '../http/request.js';
import { defaultFetchParams, type Offset, type PlainSettings } from './options.js';
import { appendQuery, pathOf } from './paths.js';
import { viewIn } from './view.js';

/** Where the lists of ordinary APIs hold their rows. */
const OTHER_LIST_FIELDS = ['results', 'value', 'items'];

/** The body of a page. Throws an error that says what came instead. */
function bodyOf(reply: Reply): Fields & { data: unknown[] } {
  const { body } = reply;
  if (!isOk(reply)) throw replyError(reply);
  if (isFields(body) && Array.isArray(body.data)) return { ...body, data: body.data };

  const isOtherList =
    Array.isArray(body) || (isFields(body) && OTHER_LIST_FIELDS.some((name) => Array.isArray(body[name])));
  const advice = isOtherList ? ". To read such a list, use restBackend from 'synclane/rest'" : '';
  throw replyError(reply, `answered ${describeBody(reply)}, not { data, hasMore }${advice}`);
}

/** The place of the last row that has a key. If none has, that of the last row, so that they hold up no others. */
function cursorOf(
  rows: unknown[],
  { keyPath, cursor }: PullRequest,
  updatedAtAttribute: string,
): Offset | undefined {
  const offsets = rows
    .filter(isFields)
    .map((row) => ({ id: keyAt(row, keyPath), updatedAt: row[updatedAtAttribute] }));
  const last = offsets.findLast(({ id }) => id !== undefined) ?? offsets.at(-1);
  return last && { id: last.id ?? cursor?.id ?? '', updatedAt: last.updatedAt };
}

const isLostRange = (range: unknown): range is LostRange =>
  isFields(range) && typeof range.after === 'string' && typeof range.upTo === 'string';

/** The optional fields by which a backend tells a device to resync. */
function signalsIn({ checkpoint, resync, lost }: Fields): Pick<PulledPage, 'checkpoint' | 'resync'> {
  if (typeof checkpoint !== 'string') return {};
  return resync
    ? { checkpoint, resync: { lost: Array.isArray(lost) ? lost.filter(isLostRange) : [] } }
    : { checkpoint };
}

function readPage(reply: Reply, asked: PullRequest, settings: PlainSettings): PulledPage {
  const { updatedAtAttribute = 'updatedAt', buildFetchParams } = settings;
  const body = bodyOf(reply);
  const { data: documents, hasMore } = body;
  const page: PulledPage = {
    documents,
    hasMore: !!hasMore,
    status: reply.status,
    response: reply.response,
    ...signalsIn(body),
    ...viewIn(reply.response),
  };
  const cursor = cursorOf(documents, asked, updatedAtAttribute);

  // An app's own parameters may need the key alone.
  if (cursor && cursor.updatedAt == null && !buildFetchParams) {
    const problem = `answered no "${updatedAtAttribute}", so the cursor cannot move: set updatedAtAttribute, or use restBackend from 'synclane/rest'`;
    if (hasMore) throw replyError(reply, problem);
    return { ...page, warnings: [`${reply.request} ${problem}`] };
  }
  // A page that does not say whether it is the last is not taken for it. One that brings nothing new is.
  const hasMoved = cursor !== undefined && !isEqual(cursor, asked.cursor);
  return { ...page, cursor, hasMore: !!(hasMore ?? hasMoved) };
}

export function pullPage(
  settings: PlainSettings,
  asked: PullRequest,
  context: BackendContext,
): Observable<PulledPage> {
  const { baseUrl, buildFetchParams = defaultFetchParams } = settings;
  const { storeName, cursor, checkpoint, seen = [], params = {} } = asked;
  const query = new URLSearchParams(buildFetchParams(storeName, cursor));
  setParams(query, params);
  if (checkpoint !== undefined) query.set('checkpoint', checkpoint);
  for (const span of seen) query.append('seen', seenParameter(span));
  const path = appendQuery(pathOf(settings, 'fetch', storeName), query);
  return request(context, { baseUrl, path }).pipe(map((reply) => readPage(reply, asked, settings)));
}
