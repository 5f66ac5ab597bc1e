// Measures the real CLI over loopback HTTP. The load comes from this process, on the same machine.
//   node spec/bench/server/run.mjs [--rows 100000,1000000] [--seconds 8] [--clients 200] [--only pages|writes|files]
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { measureFiles } from './files.mjs';
import { measurePages } from './pages.mjs';
import { here, loadSupport } from './support.mjs';
import { measureWrites } from './writes.mjs';

const { values } = parseArgs({
  options: {
    rows: { type: 'string', default: '100000,1000000' },
    seconds: { type: 'string', default: '8' },
    clients: { type: 'string', default: '200' },
    only: { type: 'string' },
  },
});

const wanted = (part) => (values.only ?? part) === part;

const { startPostgres, query } = loadSupport('postgres');
const { startServerProcess } = loadSupport('server-process');
const postgres = await startPostgres();
const folder = mkdtempSync(join(tmpdir(), 'synclane-bench-'));
let files = 0;

/** Runs `measure` on new instances with an empty database. */
async function withServers(storage, instances, measure, node) {
  const db = storage === 'SQLite' ? join(folder, `${++files}.sqlite`) : await postgres.createDatabase();
  const servers = [];
  try {
    while (servers.length < instances)
      servers.push(await startServerProcess({ db, args: ['--auth', here('auth.mjs')], node }));
    return await measure({ storage, db, urls: servers.map(({ url }) => url), pid: servers[0].pid(), query });
  } finally {
    await Promise.all(servers.map((server) => server.close()));
  }
}

function printTable(title, rows) {
  const names = Object.keys(rows[0]);
  console.log(`\n${title}\n`);
  for (const cells of [names, names.map(() => '---'), ...rows.map(Object.values)])
    console.log(`| ${cells.join(' | ')} |`);
}

try {
  const [{ server_version }] = await query(await postgres.createDatabase(), 'SHOW server_version');
  console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}, PostgreSQL ${server_version}`);

  if (wanted('pages')) {
    const rows = [];
    for (const storage of ['SQLite', 'PostgreSQL']) {
      rows.push(
        ...(await withServers(storage, 1, (setup) =>
          measurePages(setup, values.rows.split(',').map(Number)),
        )),
      );
    }
    printTable('A page of 100 rows of about 200 bytes, from a random cursor, one request at a time', rows);
  }

  if (wanted('files')) {
    const rows = [];
    for (const storage of ['SQLite', 'PostgreSQL']) {
      rows.push(await withServers(storage, 1, measureFiles, ['--max-old-space-size=256']));
    }
    printTable('Attachments of 100 MiB, through a server with a heap of 256 MB', rows);
  }

  if (wanted('writes')) {
    const [seconds, clients] = [Number(values.seconds), Number(values.clients)];
    for (const [title, load] of [
      ['32 writers, a request for each write', { writers: 32, batch: 0 }],
      ['4 writers, batches of 100', { writers: 4, batch: 100 }],
    ]) {
      const rows = [];
      for (const scopes of [1, Math.ceil(clients / 4)]) {
        for (const [storage, instances] of [
          ['SQLite', 1],
          ['PostgreSQL', 1],
          ['PostgreSQL', 2],
        ]) {
          rows.push(
            await withServers(storage, instances, (setup) =>
              measureWrites(setup, { ...load, scopes, seconds, clients }),
            ),
          );
        }
      }
      printTable(
        `${title}, as fast as they are answered for ${seconds} s, with ${clients} live clients`,
        rows,
      );
    }
  }
} finally {
  await postgres.close();
  rmSync(folder, { recursive: true });
}
