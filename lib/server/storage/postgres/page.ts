import type { Pool } from 'pg';
import type { History, PageQuery, PageRow, StoredPage } from '../storage.js';
import { bytes } from './connection.js';

// $1 scope, $2 store, $3 after, $4 rows, $5 bytes, $6 gapsFrom, $7 the view's realms.

const ROWS_OF_ALL_REALMS = `
  SELECT key, shape, body, stamp FROM synclane_documents
  WHERE scope = $1 AND store = $2 AND stamp > $3 AND shape <> 'plain' ORDER BY stamp LIMIT $4`;

/**
 * Reads one range of an index for each realm. Comparing rows and ordering by realm leaves the planner no choice: by
 * its statistics, it might walk the whole store in the order of stamps and drop the other realms' rows.
 */
const OF_ONE_REALM = `scope = $1 AND store = $2 AND (realm, stamp) > (viewed.realm, $3) AND realm <= viewed.realm`;

/** A document that is still in view has not left it. */
const ROWS_IN_VIEW = `
  SELECT found.* FROM unnest($7::text[]) AS viewed (realm), LATERAL (
    (SELECT key, shape, body, stamp FROM synclane_documents
     WHERE ${OF_ONE_REALM} AND shape <> 'plain' ORDER BY realm, stamp LIMIT $4)
    UNION ALL
    (SELECT key, shape, body, stamp FROM synclane_departures AS departure
     WHERE ${OF_ONE_REALM} AND NOT coalesce(
       (SELECT realm = ANY ($7) FROM synclane_documents WHERE scope = $1 AND store = $2 AND id = departure.id), false)
     ORDER BY realm, stamp LIMIT $4)
  ) AS found ORDER BY stamp LIMIT $4`;

const HISTORY = `json_build_object(
  'clock', coalesce((SELECT clock FROM synclane_scopes WHERE scope = $1), 0),
  'purged', coalesce((SELECT stamp FROM synclane_purges WHERE scope = $1), 0),
  'gaps', ARRAY(SELECT json_build_object('after', after, 'upTo', up_to) FROM synclane_gaps
                WHERE scope = $1 AND up_to >= $6 ORDER BY up_to))::text`;

/** One statement, so that the two agree: the history, then the rows. Bodies beyond the byte cap stay in the database. */
const pageOf = (rows: string): string => `
  SELECT NULL AS key, NULL AS shape, 0::bigint AS stamp, ${HISTORY} AS body
  UNION ALL
  SELECT key, shape, stamp,
    CASE WHEN row_number() OVER so_far = 1 OR sum(octet_length(body)) OVER so_far <= $5 THEN body END
  FROM (${rows}) AS page WINDOW so_far AS (ORDER BY stamp ROWS UNBOUNDED PRECEDING)`;

export async function readPage(pool: Pool, query: PageQuery): Promise<StoredPage> {
  const { scope, store, view, after, gapsFrom } = query;
  const values = [bytes(scope), bytes(store), after, query.rows + 1, query.bytes, gapsFrom];
  const result = await (view
    ? pool.query<PageRow>(pageOf(ROWS_IN_VIEW), [...values, [...view]])
    : pool.query<PageRow>(pageOf(ROWS_OF_ALL_REALMS), values));
  const [history, ...found] = result.rows.sort((a, b) => a.stamp - b.stamp);
  const rows = found.slice(0, query.rows).filter(({ body }) => body !== null);
  return { rows, hasMore: rows.length < found.length, history: JSON.parse(history.body) as History };
}
