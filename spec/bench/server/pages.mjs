import assert from 'node:assert/strict';
import Database from 'better-sqlite3';
import { percentiles, send } from './http.mjs';

const PAGES = 1000;
const WARM_UP = 1000;

/** Row n has the stamp START + n, and ids in no order. */
const START = Date.UTC(2020, 0, 1) * 1000;

const cursorAt = (n) => `2020-01-01T00:00:${(n / 1e6).toFixed(6).padStart(9, '0')}Z`;

/** Straight into the table, which takes a fraction of the time that the API would. */
async function fill({ storage, db, query }, from, to) {
  const id = 'CAST(n * 2654435761 % 4294967296 AS text)';
  const body = `'{"id":' || ${id} || ',"n":' || n || ',"text":"${'x'.repeat(120)}","version":1,"updatedAt":"${cursorAt(0)}"}'`;
  const insert = (idColumn) =>
    `INSERT INTO synclane_documents SELECT 'bench', 'items', ${idColumn}, ${id}, 1, ${START} + n, 'keyed', ${body}`;
  if (storage === 'PostgreSQL') {
    await query(db, `${insert(`${id}::bytea`)} FROM generate_series(${from}::bigint, ${to}) AS n`);
    // As autovacuum would, but not in the middle of the measurement.
    await query(db, 'VACUUM ANALYZE');
    return query(db, 'CHECKPOINT');
  }
  const file = new Database(db);
  file.pragma('cache_size = -500000');
  file.exec(
    `WITH RECURSIVE ns (n) AS (SELECT ${from} UNION ALL SELECT n + 1 FROM ns WHERE n < ${to}) ${insert(id)} FROM ns`,
  );
  file.pragma('wal_checkpoint(TRUNCATE)');
  file.close();
}

/** The time of one page as the store grows through `sizes`. */
export async function measurePages(setup, sizes) {
  const results = [];
  for (const [index, rows] of sizes.entries()) {
    await fill(setup, (sizes[index - 1] ?? 0) + 1, rows);
    const times = [];
    for (let i = 0; i < WARM_UP + PAGES; i++) {
      const after = Math.floor(Math.random() * (rows - 100));
      const start = performance.now();
      const text = await send(`${setup.urls[0]}/items?size=100&after=${cursorAt(after)}`, 'bench');
      if (i >= WARM_UP) times.push(performance.now() - start);
      const { data } = JSON.parse(text);
      assert.deepEqual([data.length, data[0].n, data[99].n], [100, after + 1, after + 100]);
    }
    results.push({ Storage: setup.storage, Rows: rows.toLocaleString('en'), ...percentiles(times, 'Page') });
  }
  return results;
}
