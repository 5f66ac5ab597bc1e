import { pageRowOf } from '../../protocol/apply-change.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { StoreKeys } from '../../protocol/store-keys.js';
import { cite, type Limits } from '../limits.js';
import { parseStamp } from '../stamp.js';
import type { PageQuery, StoredPage } from '../storage/storage.js';

const DEFAULT_SIZE = 100;

/** What a poll asks for. No two writes of a scope share a stamp, so the id in a cursor decides nothing. */
export function parsePageQuery(params: URLSearchParams, limits: Limits): Omit<PageQuery, 'scope' | 'store'> {
  const sort = params.get('sort');
  if (sort !== null && sort !== 'updated_at:asc') {
    throw new Refusal(400, 'invalid_sort', `"sort" can only be "updated_at:asc". Got ${quote(sort)}.`);
  }

  const size = params.get('size') ?? `${Math.min(DEFAULT_SIZE, limits.pageRows)}`;
  if (!/^\d+$/.test(size) || !+size) {
    throw new Refusal(400, 'invalid_size', `"size" must be a whole number from 1. Got ${quote(size)}.`);
  }
  if (+size > limits.pageRows) {
    throw new Refusal(400, 'page_too_large', `"size" is limited to ${cite(limits, 'pageRows')}.`);
  }

  const cursor = params.get('after');
  const after = cursor ? parseStamp(cursor.split(',')[0]) : 0;
  if (after === undefined) {
    throw new Refusal(400, 'invalid_cursor', `"after" must be a document's updatedAt. Got ${quote(cursor)}.`);
  }
  return { after, rows: +size, bytes: limits.pageBytes };
}

/** Stored JSON goes out as it is, except that a row of a page must show its key. */
export function formatPage({ rows, hasMore }: StoredPage, keys: StoreKeys): string {
  const documents = rows.map((row) => pageRowOf(row, keys));
  return `{"data":[${documents.join(',')}],"hasMore":${hasMore}}`;
}
