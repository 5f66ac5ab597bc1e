import { map, type Observable } from 'rxjs';
import { DELETED } from '../../protocol/documents.js';
import { fingerprintOf } from '../../protocol/fingerprint.js';
import { textOf } from '../../protocol/keys.js';
import type { PulledPage, PullRequest } from '../backend.js';
import { isPassing } from '../http/outcomes.js';
import { isOk } from '../http/reply.js';
import { isForbidden } from '../sessions.js';
import { withId } from './bodies.js';
import { afterPage, afterPoll, queryFor, type Progress } from './changed-since.js';
import { fromApi, fromWire, idOf, isMarkedDeleted } from './documents.js';
import { withQuery } from './links.js';
import { warningsOf } from './list-warnings.js';
import { checkTotal, NO_PAGES, queryAfter, readPage, type Listed, type Tally } from './paging.js';
import { addressOf, send, type Resource } from './resource.js';

interface Cursor extends Progress {
  /** The address of the next page. Without it, the next request begins a poll. */
  next?: string;
  tally?: Tally;
}

function cursorAfter(cursor: Cursor, { rows, next, tally }: Listed, { changedSince }: Resource): Cursor {
  const progress = changedSince ? afterPage(cursor, rows, changedSince) : {};
  if (next) return { ...progress, next, tally };
  return changedSince ? afterPoll(progress, changedSince) : {};
}

/** A long list in one page is mostly as it was, and comparing is far quicker than hashing. */
function fingerprintOfPage({ memory }: Resource, text: string): string {
  if (memory.lastPage?.text !== text) memory.lastPage = { text, fingerprint: fingerprintOf(text) };
  return memory.lastPage.fingerprint;
}

/** A listed row as sync gets it. */
function documentOf(row: unknown, resource: Resource): unknown {
  const { notFound } = resource.memory;
  const id = resource.isDeleted || notFound.size ? idOf(row, resource) : undefined;
  if (id === undefined) return fromApi(row);
  if (isMarkedDeleted(row, resource)) return withId(DELETED, resource, id);
  if (notFound.has(textOf(id))) notFound.set(textOf(id), true);
  return fromApi(row);
}

/** Gives one page: of a pass over the whole list or, with `changedSince`, mostly of what changed. */
export function pullPage(resource: Resource, request: PullRequest): Observable<PulledPage> {
  const { changedSince, paging } = resource;
  const cursor: Cursor = request.cursor ?? {};
  const filter =
    changedSince && cursor.since !== undefined ? queryFor(cursor.since, changedSince) : undefined;
  const query = { ...request.params, ...filter, ...(paging && queryAfter(NO_PAGES, paging)) };
  const address = cursor.next ?? withQuery(addressOf(resource), query);

  return send(resource, { path: address }).pipe(
    map((reply) => {
      // Sync stores the cursor between two pages of changes, so it must never lead to a page that fails for good.
      const isStored = filter !== undefined && !!cursor.next;
      const fingerprint = fingerprintOfPage(resource, reply.text);
      let page: Listed;
      try {
        page = readPage(reply, resource, address, cursor.tally ?? NO_PAGES, fingerprint);
        if (!page.next) checkTotal(reply, page.tally);
      } catch (error) {
        const mayPass = isOk(reply) ? !reply.isJson : isPassing(reply) || isForbidden(reply.status);
        if (!isStored || mayPass) throw error;
        return { documents: [], cursor: {}, hasMore: true };
      }
      const listed = { ...page, rows: page.rows.map((row) => fromWire(row, resource)) };
      const beginsPass = !filter && !cursor.next;
      if (beginsPass) resource.memory.markers.clear();
      return {
        documents: listed.rows.map((row) => documentOf(row, resource)),
        cursor: cursorAfter(cursor, listed, resource),
        hasMore: !!listed.next,
        beginsPass,
        areSummaries: resource.list === 'summaries',
        // A page that is not taken has the text of the one before it.
        fingerprint: listed.rows.length ? fingerprint : 'empty',
        warnings: warningsOf(listed, resource),
        status: reply.status,
      };
    }),
  );
}
