import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { sqliteStorage } from '../../lib/server/index.js';
import { describeStorage } from './storage-suite.js';

const folder = mkdtempSync(join(tmpdir(), 'synclane-'));
let files = 0;
afterAll(() => rmSync(folder, { recursive: true }));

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
  };
});

it('refuses an empty file name, which SQLite would take for a temporary database', () => {
  for (const file of ['', ' ', undefined])
    expect(() => sqliteStorage(file as any)).toThrow(/needs a file name/);
});
