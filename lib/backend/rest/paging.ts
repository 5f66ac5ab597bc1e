// Reads one page of a list, and finds the next. A list that is cut off must never pass for whole.
import { isNotFound, replyError } from '../http/outcomes.js';
import { describeBody, isOk, type Reply } from '../http/reply.js';
import { SET_MEDIA_TYPE } from './failures.js';
import { follow, nextInLinkHeader, withQuery } from './links.js';
import { readKnownList, soleListIn, totalIn } from './list-shapes.js';
import type { ListPage, Paging } from './options.js';
import type { Resource } from './resource.js';

/** What the earlier pages of a list have shown. It is part of the cursor. */
export interface Tally {
  pages: number;
  rows: number;
  /** The lowest that was stated, as rows come and go meanwhile. */
  total?: number;
  /** The last page. */
  last?: { rows: number; fingerprint: string };
}

export const NO_PAGES: Tally = { pages: 0, rows: 0 };

export interface Listed {
  rows: unknown[];
  /** The address of the next page. */
  next?: string;
  tally: Tally;
  /** Nothing says that these rows are all, and there are just as many as APIs list at most. */
  mayBeCapped?: boolean;
}

const USUAL_CAPS = [20, 25, 30, 50, 100, 200, 250, 500, 1000];
const RANGE_NOT_SATISFIABLE = 416;
/** PostgREST's. */
const BY_RANGE: Paging = { offset: 'offset' };

/** The query for the page that follows those of a tally. */
export function queryAfter({ pages, rows }: Tally, paging: Paging): Record<string, string> {
  const place =
    'page' in paging ? { [paging.page]: `${(paging.first ?? 1) + pages}` } : { [paging.offset]: `${rows}` };
  return paging.size ? { ...place, [paging.size.param]: `${paging.size.value}` } : place;
}

/** Reads a list, or throws an error that says what came instead. */
function listIn(reply: Reply, { readList, paging }: Resource, address: string): ListPage {
  const { body, response } = reply;
  if (!isOk(reply))
    throw replyError(reply, reply.status === 406 ? `answered 406: ${SET_MEDIA_TYPE}` : undefined);
  if (!reply.isJson) throw replyError(reply, `answered ${describeBody(reply)}`);
  const total = totalIn(body, response.headers);
  const page = readList
    ? readList(body, response)
    : (readKnownList(body, address) ?? (paging || total !== undefined ? soleListIn(body) : undefined));
  if (page && Array.isArray(page.rows) && (!page.next || typeof page.next === 'string')) {
    const linked = readList ? undefined : nextInLinkHeader(response.headers.get('Link'));
    return { rows: page.rows, next: page.next || (linked ?? page.next), total: page.total ?? total };
  }
  const advice = readList
    ? 'for which readList gave no { rows, next }, with an array and a URL'
    : 'which is no known shape of a list: give restBackend the option readList, or paging';
  throw replyError(reply, `answered ${describeBody(reply)}, ${advice}`);
}

/** Some APIs refuse a page past the last one. */
const isPastTheEnd = (reply: Reply, { paging }: Resource, { pages }: Tally): boolean =>
  pages > 0 &&
  (reply.status === RANGE_NOT_SATISFIABLE || (!!paging && isNotFound(reply) && !reply.isWebPage));

/** `fingerprint` is that of the reply. Throws if it is no list, or the API does not give the pages that are asked for. */
export function readPage(
  reply: Reply,
  resource: Resource,
  address: string,
  before: Tally,
  fingerprint: string,
): Listed {
  if (isPastTheEnd(reply, resource, before)) return { rows: [], tally: before };
  const { rows, next, total } = listIn(reply, resource, address);
  const tally: Tally = {
    pages: before.pages + 1,
    rows: before.rows + rows.length,
    total: total === undefined ? before.total : Math.min(total, before.total ?? total),
    last: { rows: rows.length, fingerprint },
  };
  if (next && !resource.paging) return { rows, next: follow(next, address), tally };

  const hasRange = reply.response.headers.has('Content-Range') && before.rows < (total ?? Infinity);
  const paging = resource.paging ?? (hasRange ? BY_RANGE : undefined);
  if (!paging) {
    const statesNothing = next === undefined && total === undefined && before.pages === 0;
    return {
      rows,
      tally,
      mayBeCapped: statesNothing && !resource.readList && USUAL_CAPS.includes(rows.length),
    };
  }
  if (rows.length > 0 && fingerprint === before.last?.fingerprint) {
    // Others give the last page again for any that would follow it.
    if (before.pages > 1 || before.total !== undefined) return { rows: [], tally: before };
    throw replyError(reply, 'answered the first page again: check the option paging');
  }
  // An API may give fewer rows than `size` asks for, so only its own pages tell what is a short one.
  const isShort = rows.length === 0 || rows.length < (before.last?.rows ?? 0);
  // A total in the body may count only its own page.
  const isLast = isShort || (hasRange && tally.rows >= (total ?? Infinity));
  return { rows, tally, next: isLast ? undefined : withQuery(address, queryAfter(tally, paging)) };
}

/** Throws if a list has ended before the total that it states. */
export function checkTotal(reply: Reply, { rows, total = 0 }: Tally): void {
  if (rows < total)
    throw replyError(reply, `ends the list after ${rows} of ${total} rows: check the option paging`);
}
