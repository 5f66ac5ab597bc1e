import { map, type Observable } from 'rxjs';
import type { PulledPage, PullRequest } from '../backend.js';
import { isPassing, replyError } from '../http/outcomes.js';
import { describeBody, isOk, type Reply } from '../http/reply.js';
import { afterPage, afterPoll, queryFor, type Progress } from './changed-since.js';
import { fromApi } from './documents.js';
import type { Fingerprinter } from './fingerprint.js';
import { follow, withQuery } from './links.js';
import { readKnownList } from './list-shapes.js';
import type { ListPage } from './options.js';
import { addressOf, send, type Resource } from './resource.js';

interface Cursor extends Progress {
  /** The address of the next page. Without it, the next request begins a poll. */
  next?: string;
}

/** Reads a list, or throws an error that says what came instead. */
function listIn(reply: Reply, { readList }: Resource, address: string): ListPage {
  const { body, response } = reply;
  if (!isOk(reply)) throw replyError(reply);
  if (!reply.isJson) throw replyError(reply, `answered ${describeBody(reply)}`);
  const page = readList ? readList(body, response) : readKnownList(body, response.headers, address);
  if (Array.isArray(page?.rows) && (!page.next || typeof page.next === 'string')) return page;
  const advice = readList
    ? 'for which readList gave no { rows, next }, with an array and a URL'
    : 'which is no known shape of a list: give restBackend the option readList';
  throw replyError(reply, `answered ${describeBody(reply)}, ${advice}`);
}

function cursorAfter(
  cursor: Cursor,
  { rows, next }: ListPage,
  { changedSince }: Resource,
  address: string,
): Cursor {
  const progress = changedSince ? afterPage(cursor, rows, changedSince) : {};
  if (next) return { ...progress, next: follow(next, address) };
  return changedSince ? afterPoll(progress, changedSince) : {};
}

function warningsOf({ rows }: ListPage, { changedSince, storeName }: Resource): string[] | undefined {
  if (!changedSince || !rows.length || afterPage({}, rows, changedSince).newest !== undefined)
    return undefined;
  return [
    `No row of "${storeName}" has a timestamp or a number in "${changedSince.field}": check changedSince.field`,
  ];
}

/** Gives one page: of a pass over the whole list or, with `changedSince`, mostly of what changed. */
export function pullPage(
  resource: Resource,
  request: PullRequest,
  fingerprintOf: Fingerprinter,
): Observable<PulledPage> {
  const { changedSince } = resource;
  const cursor: Cursor = request.cursor ?? {};
  const filter =
    changedSince && cursor.since !== undefined ? queryFor(cursor.since, changedSince) : undefined;
  const address = cursor.next ?? withQuery(addressOf(resource), { ...request.params, ...filter });

  return send(resource, { path: address }).pipe(
    map((reply) => {
      // Sync stores the cursor between two pages of changes, and that page may never exist again.
      const isPageGone = filter !== undefined && !!cursor.next && !isOk(reply) && !isPassing(reply);
      if (isPageGone) return { documents: [], cursor: {}, hasMore: true };
      const page = listIn(reply, resource, address);
      return {
        documents: page.rows.map(fromApi),
        cursor: cursorAfter(cursor, page, resource, address),
        hasMore: !!page.next,
        beginsPass: !filter && !cursor.next,
        fingerprint: fingerprintOf(resource.storeName, reply.text),
        warnings: warningsOf(page, resource),
        status: reply.status,
      };
    }),
  );
}
