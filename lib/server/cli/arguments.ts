import { isIPv4 } from 'node:net';
import { parseArgs } from 'node:util';
import type { KeyPath } from '../../protocol/keys.js';
import { DEFAULT_LIMITS } from '../limits.js';
import type { SyncServerOptions } from '../options.js';

export const HELP = `Usage: synclane serve [options]
       synclane backup <file> [--db <file>]

serve runs a backend for synclane clients. backup writes a consistent copy of a SQLite database that is in use.

  --port <number>           Default 4000. 0 takes a free one.
  --host <address>          Default 127.0.0.1. Any but a loopback address needs --auth.
  --db <file | URL>         A SQLite file or a postgres:// URL. Default: $SYNCLANE_DB, else synclane.sqlite.
  --auth <file>             A JavaScript module that exports authenticate, and may export authorize, schemas,
                            middleware, ordering and onStart(server).
  --schemas <file>          A JavaScript module that exports schemas, for a server without --auth too.
  --pool-size <number>      Connections to PostgreSQL. Default 10.
  --cors <origin>           Lets pages of this origin in, such as http://localhost:4200.
  --cors-credentials        Lets those pages send cookies.
  --cors-header <name>      A request header that those pages may send. Default: any.
  --allow-host <name>       A host name to answer to, beside localhost and IP addresses.
  --base-path <prefix>      A prefix of all routes, such as /api.
  --key-path <store>=<path> Where a store's documents hold their key, if not in id.
                            users=email; lines=order,position (compound); settings= (they do not hold it).
  --limit <name>=<number>   Changes a limit.
  --stats <seconds>         Prints statistics as JSON at this interval.
  --verbose                 Prints each request.
  -h, --help

--cors, --cors-header, --allow-host, --key-path and --limit can be repeated.

Limits (in bytes, ms or pieces) and their defaults:
${Object.entries(DEFAULT_LIMITS)
  .map(([name, value]) => (value === Infinity ? `  ${name} (none)` : `  ${name}=${value}`))
  .join('\n')}`;

export interface BackupArguments {
  command: 'backup';
  db: string;
  target: string;
}

export interface ServeArguments {
  command: 'serve';
  port: number;
  host: string;
  db: string;
  poolSize?: number;
  auth?: string;
  schemas?: string;
  statsInterval?: number;
  verbose: boolean;
  options: Omit<SyncServerOptions, 'storage'>;
}

const isLoopback = (host: string): boolean =>
  host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));

function toNumber(flag: string, text: string, min: number, max: number): number {
  if (/^\d+$/.test(text) && +text >= min && +text <= max) return +text;
  throw new Error(`${flag} takes a whole number from ${min} to ${max}. Got "${text}".`);
}

function toRecord<T>(
  flag: string,
  pairs: string[],
  convert: (text: string, name: string) => T,
): Record<string, T> {
  return Object.fromEntries(
    pairs.map((pair) => {
      const at = pair.lastIndexOf('=');
      if (at < 1) throw new Error(`${flag} takes <name>=<value>. Got "${pair}".`);
      return [pair.slice(0, at), convert(pair.slice(at + 1), pair.slice(0, at))];
    }),
  );
}

/** A comma makes it compound, so `a,` is the key path `['a']`. */
const toKeyPath = (text: string): KeyPath | null =>
  text.includes(',') ? text.split(',').flatMap((path) => path.trim() || []) : text.trim() || null;

function toBackup(db: string, files: string[]): BackupArguments {
  if (files.length !== 1 || !files[0])
    throw new Error('backup takes the name of the copy: synclane backup <file>.');
  if (db.includes('://')) throw new Error('backup copies a SQLite file. For PostgreSQL, use pg_dump.');
  return { command: 'backup', db, target: files[0] };
}

/** What the command line asks for, or `undefined` if that is help. */
export function parseArguments(
  args: string[],
  env: NodeJS.ProcessEnv,
): ServeArguments | BackupArguments | undefined {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      port: { type: 'string', default: '4000' },
      host: { type: 'string', default: '127.0.0.1' },
      db: { type: 'string', default: env.SYNCLANE_DB ?? 'synclane.sqlite' },
      'pool-size': { type: 'string' },
      auth: { type: 'string' },
      schemas: { type: 'string' },
      cors: { type: 'string', multiple: true, default: [] },
      'cors-credentials': { type: 'boolean' },
      'cors-header': { type: 'string', multiple: true },
      'allow-host': { type: 'string', multiple: true },
      'base-path': { type: 'string' },
      'key-path': { type: 'string', multiple: true, default: [] },
      limit: { type: 'string', multiple: true, default: [] },
      stats: { type: 'string' },
      verbose: { type: 'boolean', default: false },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help || !args.length) return undefined;
  if (positionals[0] === 'backup') return toBackup(values.db, positionals.slice(1));
  if (positionals.join(' ') !== 'serve')
    throw new Error('The commands are "serve" and "backup". See synclane --help.');

  const { host, db, auth, schemas, verbose } = values;
  if (schemas === '') throw new Error('--schemas takes a file.');
  if (auth === '') throw new Error('--auth takes a file.');
  if (!auth && !isLoopback(host)) {
    throw new Error(
      `On --host "${host}", anyone who reaches the port could read and write all data. Add --auth <file>.`,
    );
  }
  return {
    command: 'serve',
    host,
    db,
    poolSize:
      values['pool-size'] === undefined ? undefined : toNumber('--pool-size', values['pool-size'], 1, 1000),
    auth,
    schemas,
    verbose,
    port: toNumber('--port', values.port, 0, 65535),
    statsInterval:
      values.stats === undefined ? undefined : toNumber('--stats', values.stats, 1, 86400) * 1000,
    options: {
      cors: {
        origins: values.cors.flatMap((list) => list.split(',')),
        credentials: values['cors-credentials'],
        headers: values['cors-header'],
      },
      allowedHosts: values['allow-host'],
      basePath: values['base-path'],
      keyPaths: toRecord('--key-path', values['key-path'], toKeyPath),
      limits: toRecord('--limit', values.limit, (text, name) =>
        toNumber(`--limit ${name}`, text, 1, 2 ** 53 - 1),
      ),
    },
  };
}
