import { type ChildProcess, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

const root = join(__dirname, '../..');
let bundle: string | undefined;

/** The CLI as one file, built from lib/. It lies under node_modules, so that it finds the packages. */
export function cliPath(): string {
  if (bundle) return bundle;
  const [{ contents }] = buildSync({
    entryPoints: [join(root, 'lib/server/bin.ts')],
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    write: false,
  }).outputFiles;
  const folder = join(root, 'node_modules/.cache/synclane');
  const file = join(folder, `cli-${createHash('sha256').update(contents).digest('hex').slice(0, 16)}.mjs`);
  mkdirSync(folder, { recursive: true });
  // Renamed into place, as test files run side by side.
  writeFileSync(`${file}.${process.pid}`, contents);
  renameSync(`${file}.${process.pid}`, file);
  return (bundle = file);
}

export interface ServerProcess {
  /** Stays the same across restarts. */
  url: string;
  db: string;
  pid(): number;
  /** All that it has printed, on either stream. */
  output(): string;
  /** Sends the signal (default SIGKILL), and resolves to the exit code once the process is gone. */
  kill(signal?: NodeJS.Signals): Promise<number | null>;
  /** Kills it if it runs, and starts it on the same port and database. */
  restart(): Promise<void>;
  /** Kills it, and deletes the SQLite file if that was not given. */
  close(): Promise<void>;
}

/** Starts the real `synclane serve` on a free port, by default on a new SQLite file. `node` has flags for Node. */
export async function startServerProcess(
  options: { db?: string; args?: string[]; node?: string[] } = {},
): Promise<ServerProcess> {
  const folder = options.db ? undefined : mkdtempSync(join(tmpdir(), 'synclane-'));
  const db = options.db ?? join(folder!, 'test.sqlite');
  let child: ChildProcess;
  let exited: Promise<unknown[]>;
  let output = '';

  function start(port: string): Promise<string> {
    const from = output.length;
    child = spawn(
      process.execPath,
      [...(options.node ?? []), cliPath(), 'serve', '--port', port, '--db', db, ...(options.args ?? [])],
      {
        stdio: ['ignore', 'pipe', 'pipe'],
      },
    );
    exited = once(child, 'close');
    return new Promise((resolve, reject) => {
      for (const stream of [child.stdout!, child.stderr!]) {
        stream.setEncoding('utf8').on('data', (text) => (output += text));
      }
      child.stdout!.on('data', () => {
        const url = /^listening on (\S+)\n/m.exec(output.slice(from))?.[1];
        if (url) resolve(url);
      });
      exited.then(() => reject(new Error(`synclane serve ended: ${output.slice(from)}`)), reject);
    });
  }

  async function kill(signal: NodeJS.Signals = 'SIGKILL') {
    child.kill(signal);
    return (await exited)[0] as number | null;
  }

  async function close() {
    await kill();
    if (folder) rmSync(folder, { recursive: true, force: true });
  }

  const url = await start('0').catch(async (error) => {
    await close();
    throw error;
  });
  return {
    url,
    db,
    pid: () => child.pid!,
    output: () => output,
    kill,
    close,
    async restart() {
      await kill();
      await start(new URL(url).port);
    },
  };
}
