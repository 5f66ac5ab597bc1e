import assert from 'node:assert/strict';
import Database from 'better-sqlite3';
import { percentiles, send } from './http.mjs';

const PAGES = 500;
const WARM_UP = 500;

/** Row n has the stamp START + n, and ids in no order. */
const START = Date.UTC(2020, 0, 1) * 1000;

/** One caller's realm has 1,000 rows, evenly spread among the first million. */
const OWN_ROWS = 1000;
const OWN_EVERY = 1000;

const cursorAt = (n) => `2020-01-01T00:00:${(n / 1e6).toFixed(6).padStart(9, '0')}Z`;

/** Straight into the table, which takes a fraction of the time that the API would. */
async function fill({ storage, db, query }, from, to, own) {
  const id = 'CAST(n * 2654435761 % 4294967296 AS text)';
  const realm = own ? `'"mine"'` : `'"other' || (n % 7) || '"'`;
  const body = `'{"id":' || ${id} || ',"n":' || n || ',"realm":' || ${realm} || ',"text":"${'x'.repeat(105)}","version":1,"updatedAt":"${cursorAt(0)}"}'`;
  const isOwn = `(n % ${OWN_EVERY} = 0 AND n <= ${OWN_ROWS * OWN_EVERY})`;
  const insert = (idColumn, numbers) =>
    `INSERT INTO synclane_documents SELECT 'bench', 'items', ${idColumn}, ${id}, 1, ${START} + n, 'keyed', ${body}, ${realm}
     FROM ${numbers} WHERE ${own ? '' : 'NOT'} ${isOwn};
     INSERT INTO synclane_scopes (scope, clock) VALUES ('bench', ${START + 59e6}) ON CONFLICT DO NOTHING`;
  if (storage === 'PostgreSQL') {
    await query(db, insert(`${id}::bytea`, `generate_series(${from}::bigint, ${to}) AS n`));
    // As autovacuum would, but not in the middle of the measurement.
    await query(db, 'VACUUM ANALYZE');
    return query(db, 'CHECKPOINT');
  }
  const file = new Database(db);
  file.pragma('cache_size = -500000');
  file.exec(
    `WITH RECURSIVE ns (n) AS (SELECT ${from} UNION ALL SELECT n + 1 FROM ns WHERE n < ${to}) ${insert(id, 'ns')}`,
  );
  file.pragma('wal_checkpoint(TRUNCATE)');
  file.close();
}

/** The times of pages from random cursors, for a caller who sees every `step`th of the rows. */
async function timePages(url, caller, rows, step) {
  const times = [];
  for (let i = 0; i < WARM_UP + PAGES; i++) {
    const after = Math.floor(Math.random() * (rows - 100)) * step;
    const start = performance.now();
    const text = await send(`${url}/items?size=100&after=${cursorAt(after)}`, caller);
    if (i >= WARM_UP) times.push(performance.now() - start);
    const { data } = JSON.parse(text);
    assert.deepEqual([data.length, data[0].n, data[99].n], [100, after + step, after + 100 * step]);
  }
  return times;
}

/** The time of one page, of the whole store and of one small realm, as the store grows through `sizes`. */
export async function measurePages(setup, sizes) {
  const [url] = setup.urls;
  const results = [];
  const timeOwnPages = () => timePages(url, 'bench:mine', OWN_ROWS, OWN_EVERY);
  const report = (rows, sees, times) =>
    results.push({
      Storage: setup.storage,
      Rows: rows.toLocaleString('en'),
      'The caller sees': sees,
      ...percentiles(times, 'Page'),
    });

  await fill(setup, 1, OWN_ROWS * OWN_EVERY, true);
  // The first pages of all meet a server that is not yet optimised.
  await timeOwnPages();
  report(OWN_ROWS, 'a realm of 1,000', await timeOwnPages());
  for (const [index, rows] of sizes.entries()) {
    await fill(setup, (sizes[index - 1] ?? 0) + 1, rows, false);
    report(rows, 'a realm of 1,000', await timeOwnPages());
    report(rows, 'all', await timePages(url, 'bench', rows, 1));
  }
  return results;
}
