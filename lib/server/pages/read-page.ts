import { pageRowOf } from '../../protocol/apply-change.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { Caller } from '../access/caller.js';
import { narrow } from '../access/realms.js';
import { cite, type Limits } from '../limits.js';
import { parseStamp } from '../stamp.js';
import type { SyncStorage } from '../storage/storage.js';
import type { Rules } from '../writes/change.js';
import { oldestStamp, type Position, signalsOf, type Span } from './checkpoints.js';

const DEFAULT_SIZE = 100;
const MAX_SEEN = 64;

function parseSize(params: URLSearchParams, limits: Limits): number {
  const size = params.get('size') ?? `${Math.min(DEFAULT_SIZE, limits.pageRows)}`;
  if (!/^\d+$/.test(size) || !+size) {
    throw new Refusal(400, 'invalid_size', `"size" must be a whole number from 1. Got ${quote(size)}.`);
  }
  if (+size > limits.pageRows) {
    throw new Refusal(400, 'page_too_large', `"size" is limited to ${cite(limits, 'pageRows')}.`);
  }
  return +size;
}

function stampIn(parameter: string, text: string): number {
  const stamp = parseStamp(text);
  if (stamp !== undefined) return stamp;
  throw new Refusal(
    400,
    'invalid_cursor',
    `"${parameter}" must be a document's updatedAt. Got ${quote(text)}.`,
  );
}

function parseSpan(text: string): Span {
  const stamps = text.split('/').map((end) => stampIn('seen', end));
  return { from: Math.min(...stamps), to: Math.max(...stamps) };
}

/** No two writes of a scope share a stamp, so the id in a cursor decides nothing. */
function parsePosition(params: URLSearchParams): Position {
  const cursor = params.get('after');
  const seen = params.getAll('seen');
  if (seen.length > MAX_SEEN) {
    throw new Refusal(400, 'invalid_cursor', `"seen" can be given at most ${MAX_SEEN} times.`);
  }
  return {
    after: cursor ? stampIn('after', cursor.split(',')[0]) : 0,
    checkpoint: params.get('checkpoint') ?? undefined,
    seen: seen.map(parseSpan),
  };
}

/** The JSON of the page that a poll asks for. Stored JSON goes into it unparsed. */
export async function readPage(
  { storage, limits, keyPaths }: Rules & { storage: SyncStorage },
  caller: Caller,
  store: string,
  params: URLSearchParams,
): Promise<string> {
  const sort = params.get('sort');
  if (sort !== null && sort !== 'updated_at:asc') {
    throw new Refusal(400, 'invalid_sort', `"sort" can only be "updated_at:asc". Got ${quote(sort)}.`);
  }
  const { scope } = caller;
  const size = { rows: parseSize(params, limits), bytes: limits.pageBytes };
  const view = narrow(caller.view, params.getAll('realm'));
  const position = parsePosition(params);

  const range = { after: position.after, gapsFrom: oldestStamp(position) };
  const page = await storage.page({ scope, store, view, ...range, ...size });
  const data = page.rows.map((row) => pageRowOf(row, keyPaths(store)));
  const otherFields = JSON.stringify({ hasMore: page.hasMore, ...signalsOf(position, scope, view, page) });
  return `{"data":[${data.join(',')}],${otherFields.slice(1)}`;
}
