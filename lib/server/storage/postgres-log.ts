import type { Client, Pool } from 'pg';
import { Observable, type Subscriber } from 'rxjs';
import type { LogEntry } from './storage.js';

// A commit writes its transactions to the table synclane_log. NOTIFY then names only the scope,
// so its 8,000 bytes are no limit, and the order comes from the table.

const CHANNEL = 'synclane';
const CHECK_INTERVAL = 5000;
const COMMITS_PER_READ = 16;

/** Sent after the commit: within it, NOTIFY would make all scopes queue for one lock while the disk flushes. */
export const announce = (pool: Pool, scope: string): Promise<unknown> =>
  pool.query('SELECT pg_notify($1, $2)', [CHANNEL, Buffer.from(scope).toString('hex')]);

interface Follower {
  /** In hex. */
  scope: string;
  /** The last stamp read. */
  seen?: number;
  reading: boolean;
  behind: boolean;
  subscriber: Subscriber<LogEntry[]>;
}

export interface LogReader {
  follow(scope: string): Observable<LogEntry[]>;
  close(): Promise<void>;
}

/** Follows the log of any number of scopes over one LISTEN connection, which it makes when first needed. */
export function createLogReader(pool: Pool, newClient: () => Client): LogReader {
  const followers = new Map<string, Set<Follower>>();
  let connection: { client: Client; listening: Promise<unknown>; timer: NodeJS.Timeout } | undefined;

  async function readClocks(db: Pool | Client, scopes: string[]): Promise<Map<string, number>> {
    const { rows } = await db.query<{ scope: Buffer; clock: string }>(
      'SELECT scope, clock FROM synclane_scopes WHERE scope = ANY ($1)',
      [scopes.map((scope) => Buffer.from(scope, 'hex'))],
    );
    return new Map(rows.map(({ scope, clock }) => [scope.toString('hex'), Number(clock)]));
  }

  async function read(follower: Follower): Promise<void> {
    const { scope, subscriber } = follower;
    if (follower.seen === undefined) {
      await (connection ??= connect()).listening;
      follower.seen = (await readClocks(pool, [scope])).get(scope) ?? 0;
      return subscriber.next([]);
    }
    const { rows } = await pool.query<{ stamp: string; entries: string }>(
      `SELECT stamp, entries FROM synclane_log WHERE scope = $1 AND stamp > $2 ORDER BY stamp LIMIT ${COMMITS_PER_READ}`,
      [Buffer.from(scope, 'hex'), follower.seen],
    );
    for (const { stamp, entries } of rows) {
      follower.seen = Number(stamp);
      subscriber.next(JSON.parse(entries) as LogEntry[]);
    }
    if (rows.length === COMMITS_PER_READ) follower.behind = true;
  }

  /** Reads never overlap, and a call during one causes one more. */
  function wake(follower: Follower): void {
    follower.behind = true;
    if (follower.reading) return;
    follower.reading = true;
    (async () => {
      while (follower.behind && !follower.subscriber.closed) {
        follower.behind = false;
        await read(follower);
      }
      follower.reading = false;
    })().catch((error: unknown) => follower.subscriber.error(error));
  }

  /** Finds a connection that died in silence, and a commit whose instance died before it could announce it. */
  async function check(client: Client): Promise<void> {
    for (const [scope, clock] of await readClocks(client, [...followers.keys()])) {
      for (const follower of followers.get(scope) ?? []) if (clock > (follower.seen ?? clock)) wake(follower);
    }
  }

  async function disconnect(): Promise<void> {
    const { client, timer } = connection ?? {};
    connection = undefined;
    clearInterval(timer);
    await client?.end().catch(() => undefined);
  }

  function connect(): NonNullable<typeof connection> {
    const client = newClient();
    const lose = (error: unknown): void => {
      if (connection?.client !== client) return;
      void disconnect();
      for (const { subscriber } of [...followers.values()].flatMap((set) => [...set]))
        subscriber.error(error);
    };
    client.on('error', lose);
    client.on('notification', ({ payload = '' }) => followers.get(payload)?.forEach(wake));
    const listening = client.connect().then(() => client.query(`LISTEN ${CHANNEL}`));
    listening.catch(lose);
    let checked: Promise<unknown> = listening;
    const timer = setInterval(
      () => (checked = checked.then(() => check(client)).catch(lose)),
      CHECK_INTERVAL,
    );
    return { client, listening, timer };
  }

  return {
    follow: (name) =>
      new Observable((subscriber) => {
        const scope = Buffer.from(name).toString('hex');
        const follower: Follower = { scope, subscriber, reading: false, behind: false };
        const ofScope = followers.get(scope) ?? new Set();
        followers.set(scope, ofScope.add(follower));
        wake(follower);
        return () => {
          ofScope.delete(follower);
          if (!ofScope.size) followers.delete(scope);
        };
      }),
    close: disconnect,
  };
}
