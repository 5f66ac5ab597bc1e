import type { Client } from 'pg';
import { Observable, type Subscriber } from 'rxjs';
import { type LogEntry, STEP_BYTES } from '../storage.js';
import { toHex } from './connection.js';

// A commit writes its transactions to the table synclane_log. NOTIFY then names only the scope,
// so its 8,000 bytes are no limit, and the order comes from the table.

export const CHANNEL = 'synclane';
const CHECK_INTERVAL = 5000;
const SCOPES_PER_READ = 100;
const COMMITS_PER_READ = 8;

interface Follower {
  scope: Buffer;
  /** The last stamp read, once the follower has started. */
  seen?: number;
  subscriber: Subscriber<LogEntry[]>;
}

export interface LogReader {
  follow(scope: string): Observable<LogEntry[]>;
  close(): Promise<void>;
}

async function start(client: Client, followers: Follower[]): Promise<void> {
  const { rows } = await client.query<{ clock: number }>(
    `SELECT coalesce((SELECT clock FROM synclane_scopes WHERE scope = wanted.scope), 0) AS clock
     FROM unnest($1::bytea[]) WITH ORDINALITY AS wanted (scope, position) ORDER BY position`,
    [followers.map(({ scope }) => scope)],
  );
  followers.forEach((follower, index) => {
    follower.seen = rows[index].clock;
    follower.subscriber.next([]);
  });
}

/** Returns the followers for which there may be more. */
async function advance(client: Client, followers: Follower[]): Promise<Follower[]> {
  // Entries beyond the byte cap stay in the database until the next read.
  const { rows } = await client.query<{ position: number; stamp: number; entries: string | null }>(
    `SELECT position, stamp,
       CASE WHEN sum(octet_length(entries)) OVER so_far - octet_length(entries) < ${STEP_BYTES} THEN entries END AS entries
     FROM unnest($1::bytea[], $2::bigint[]) WITH ORDINALITY AS wanted (scope, seen, position),
     LATERAL (SELECT stamp, entries FROM synclane_log WHERE scope = wanted.scope AND stamp > seen
              ORDER BY stamp LIMIT ${COMMITS_PER_READ}) AS found
     WINDOW so_far AS (ORDER BY stamp, position ROWS UNBOUNDED PRECEDING) ORDER BY stamp, position`,
    [followers.map(({ scope }) => scope), followers.map(({ seen }) => seen)],
  );
  const counts = followers.map(() => 0);
  const behind = new Set<Follower>();
  for (const { position, stamp, entries } of rows) {
    const follower = followers[position - 1];
    counts[position - 1]++;
    if (entries === null || counts[position - 1] === COMMITS_PER_READ) behind.add(follower);
    if (entries === null) continue;
    follower.seen = stamp;
    follower.subscriber.next(JSON.parse(entries) as LogEntry[]);
  }
  return [...behind];
}

/** Follows any number of scopes on one connection, so it never queues behind writes for the pool. All fail with it. */
function connect(client: Client, onLost: () => void): LogReader {
  const byScope = new Map<string, Set<Follower>>();
  const behind = new Set<Follower>();
  const all = (): Follower[] => [...byScope.values()].flatMap((followers) => [...followers]);
  const listening = client.connect().then(() => client.query(`LISTEN ${CHANNEL}`));
  let reading = false;
  let closed: Promise<void> | undefined;

  async function catchUp(): Promise<void> {
    await listening;
    while (behind.size) {
      const followers = [...behind].slice(0, SCOPES_PER_READ);
      for (const follower of followers) behind.delete(follower);
      const fresh = followers.filter(({ seen }) => seen === undefined);
      const started = followers.filter(({ seen }) => seen !== undefined);
      if (fresh.length) await start(client, fresh);
      if (started.length) (await advance(client, started)).forEach(wake);
    }
    reading = false;
  }

  /** Reads never overlap, and a call during one causes one more. */
  function wake(follower: Follower): void {
    if (!follower.subscriber.closed) behind.add(follower);
    if (reading) return;
    reading = true;
    catchUp().catch(lose);
  }

  function close(): Promise<void> {
    clearInterval(timer);
    return (closed ??= client.end().catch(() => undefined));
  }

  function lose(error: unknown): void {
    if (closed) return;
    void close();
    onLost();
    for (const { subscriber } of all()) subscriber.error(error);
  }

  // Finds a connection that died in silence.
  const timer = setInterval(() => all().forEach(wake), CHECK_INTERVAL);
  client.on('error', lose);
  client.on('notification', ({ payload = '' }) => byScope.get(payload)?.forEach(wake));

  return {
    follow: (scope) =>
      new Observable((subscriber) => {
        const follower: Follower = { scope: Buffer.from(scope), subscriber };
        const followers = byScope.get(toHex(scope)) ?? new Set();
        byScope.set(toHex(scope), followers.add(follower));
        wake(follower);
        return () => {
          behind.delete(follower);
          followers.delete(follower);
          if (!followers.size) byScope.delete(toHex(scope));
        };
      }),
    close,
  };
}

/** Connects for the first follower, and again for the first one after a loss. */
export function createLogReader(newClient: () => Client): LogReader {
  let current: LogReader | undefined;
  return {
    follow: (scope) => (current ??= connect(newClient(), () => (current = undefined))).follow(scope),
    close: async () => current?.close(),
  };
}
