import { existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { loadPeer } from '../setup.js';
import { hasTables } from './schema.js';

async function flush(file: string): Promise<void> {
  const handle = await open(file, 'r+');
  await handle.sync().finally(() => handle.close());
}

/** Copies a database as it is at one moment, while a server goes on writing. The target appears only when whole. */
export async function backUp(source: string, target: string): Promise<void> {
  if (!existsSync(source)) throw new Error(`There is no database ${source}. Name it with --db.`);
  if (existsSync(target)) throw new Error(`${target} exists already, and a backup overwrites nothing.`);
  const Database = await loadPeer('better-sqlite3', () => import('better-sqlite3'));
  const db = new Database(source, { readonly: true });
  const partial = `${target}.${process.pid}.partial`;
  try {
    if (!hasTables(db)) {
      throw new Error(`${source} has no tables of synclane. Name the server's database with --db.`);
    }
    // SQLite's backup API would start again at each write of the server.
    db.prepare('VACUUM INTO ?').run(partial);
    await flush(partial);
    await rename(partial, target);
  } finally {
    db.close();
    await rm(partial, { force: true });
  }
}
