import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { sqliteStorage } from '../../lib/server/index.js';
import { refusal } from '../support/protocol-suite.js';
import { setUp, until } from './helpers.js';
import { describeStorage } from './suites/storage.js';

const folder = mkdtempSync(join(tmpdir(), 'synclane-'));
let files = 0;
afterAll(() => rmSync(folder, { recursive: true }));

/** As the `.backup` and `.restore` of SQLite's shell do, which work on a file that is open. */
const pour = (source: Database.Database, target: string) =>
  source.backup(target).finally(() => source.close());

describeStorage('SQLite', () => {
  const file = join(folder, `${++files}.sqlite`);
  return {
    storage: () => sqliteStorage(file),
    async sql(text) {
      const db = new Database(file);
      const statement = db.prepare(text);
      const rows = statement.reader ? statement.all() : (statement.run(), []);
      db.close();
      return rows;
    },
    async backUp() {
      const copy = new Database(join(folder, `${++files}.sqlite`));
      await pour(new Database(file), copy.name);
      return () => pour(copy, file);
    },
    async loadFormat1() {
      copyFileSync(join(__dirname, 'fixtures/format-1.db'), file);
      return 'sqlite';
    },
  };
});

describe('a SQLite file', () => {
  async function start() {
    const file = join(folder, `${++files}.sqlite`);
    const started = setUp({ storage: sqliteStorage(file) });
    await started.api.post('/items', { id: 1, text: 'a secret' });
    return { file, ...started };
  }

  it("serves reads and new starts during another program's lock, and writes after it", async () => {
    const { file, api, server } = await start();
    const other = new Database(file).exec('BEGIN IMMEDIATE');
    const write = api.post('/items', { id: 2 });
    await until(() => server.getStats().writes.queued === 1);
    expect(await api.pull('items')).toHaveLength(1);
    expect((await setUp({ storage: sqliteStorage(file) }).api.get('/items/1')).status).toBe(200);
    other.close();
    expect((await write).status).toBe(201);
  });

  it('is unhealthy while it takes no writes', async () => {
    const { file, api } = await start();
    const other = new Database(file);
    other.exec(`CREATE TRIGGER full BEFORE UPDATE ON synclane_format BEGIN SELECT RAISE(FAIL, 'full'); END`);
    expect(await api.get('/_health')).toMatchObject(refusal(503));
    other.exec('DROP TRIGGER full').close();
    expect((await api.get('/_health')).status).toBe(200);
  });

  it('keeps no byte of an erased scope, in free pages or the WAL', async () => {
    const { file, api, server } = await start();
    await api.put('/items/1', { id: 1, version: 2, text: 'a secret'.repeat(5000) });
    await api.put('/items/1', { id: 1, version: 3 });
    await server.eraseScope('default');
    for (const path of [file, `${file}-wal`]) expect(readFileSync(path).includes('a secret')).toBe(false);
  });
});

it('refuses an empty file name, which SQLite would take for a temporary database', () => {
  for (const file of ['', ' ', undefined])
    expect(() => sqliteStorage(file as any)).toThrow(/needs a file name/);
});
