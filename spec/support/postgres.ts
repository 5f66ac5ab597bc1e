import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';

export interface Postgres {
  /** Makes an empty database, and gives its URL. `settings` is the rest of CREATE DATABASE. */
  createDatabase(settings?: string): Promise<string>;
  /** SQL from `pg_dump`, which replaces the tables of a database with those that this one has now. */
  dump(url: string): Promise<string>;
  /** `immediate` is a crash: nothing is written first. */
  stop(mode?: 'fast' | 'immediate'): Promise<void>;
  /** Starts it again, on the same port. */
  start(): Promise<void>;
  /** Stops it and deletes its files. */
  close(): Promise<void>;
}

function findBinaries(): string {
  try {
    const folder = execFileSync('pg_config', ['--bindir'], { encoding: 'utf8' }).trim();
    if (existsSync(join(folder, 'initdb'))) return folder;
  } catch {
    // Reported below.
  }
  throw new Error(
    'These tests need PostgreSQL and pg_config. On Debian: apt-get install postgresql libpq-dev',
  );
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Runs one statement on a connection of its own. */
export async function query(url: string, sql: string, values?: unknown[]): Promise<any[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

/** Starts a throwaway cluster on loopback. It flushes to disk as a real one does. */
export async function startPostgres(): Promise<Postgres> {
  const binaries = findBinaries();
  const folder = mkdtempSync(join(tmpdir(), 'synclane-pg-'));
  const data = join(folder, 'data');
  // PostgreSQL does not run as root.
  const idOf = (flag: string) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  const user = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  const run = async (name: string, ...args: string[]) =>
    void (await promisify(execFile)(join(binaries, name), ['-D', data, ...args], { ...user, cwd: folder }));

  await run('initdb', '--no-sync', '--auth=trust', '--username=test', '--encoding=UTF8', '--locale=C');
  const port = await freePort();
  const settings = `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=`;
  const start = () => run('pg_ctl', '-w', '-l', join(folder, 'log'), '-o', settings, 'start');
  const stop = (mode = 'fast') => run('pg_ctl', '-w', '-m', mode, 'stop');
  const urlOf = (database: string) => `postgres://test@127.0.0.1:${port}/${database}`;
  let databases = 0;
  await start();

  return {
    start,
    stop,
    async createDatabase(settings = '') {
      const name = `test${++databases}`;
      await query(urlOf('postgres'), `CREATE DATABASE ${name} ${settings}`);
      return urlOf(name);
    },
    async dump(url) {
      const args = ['--clean', '--if-exists', '--inserts', '--no-owner', url];
      const { stdout } = await promisify(execFile)(join(binaries, 'pg_dump'), args);
      // Without comments, and the commands that only psql knows.
      return stdout.replace(/^(--.*|\\.*|)\n/gm, '');
    },
    async close() {
      if (existsSync(join(data, 'postmaster.pid'))) await stop('immediate');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
