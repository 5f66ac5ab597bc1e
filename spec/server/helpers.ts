import { setTimeout as sleep } from 'node:timers/promises';
import {
  createSyncServer,
  type LogRecord,
  type ServerMiddleware,
  sqliteStorage,
  type SyncServer,
  type SyncServerOptions,
} from '../../lib/server/index.js';
import { clientOf } from '../support/protocol-suite.js';
import type { ServerProcess } from '../support/server-process.js';

const servers: SyncServer[] = [];
afterEach(() => Promise.all(servers.splice(0).map((server) => server.close())));

/** A server that is closed after the test. `as` gives a client for `byHeader`. */
export function setUp(options: Partial<SyncServerOptions> = {}) {
  const logs: LogRecord[] = [];
  const server = createSyncServer({
    storage: sqliteStorage(':memory:'),
    log: (record) => record.level !== 'debug' && logs.push(record),
    ...options,
  });
  servers.push(server);
  const as = (user: string) => clientOf(server.fetch, undefined, { 'x-user': user });
  return { server, logs, as, api: clientOf(server.fetch) };
}

export const byHeader = (request: Request) => request.headers.get('x-user');

/** For `as('ann:a,b')`, a user of the scope `team` with these realms. Any other name is a scope. */
export function byRealms(request: Request) {
  const [user, realms] = byHeader(request)!.split(':');
  return realms === undefined ? user : { scope: 'team', user, realms: realms.split(',').filter(Boolean) };
}

export async function until(condition: () => unknown) {
  const deadline = Date.now() + 30_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Never came true: ${condition}`);
    await sleep(5);
  }
}

export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** A middleware that awaits `before` ahead of each broadcast. */
export const beforeBroadcast =
  (before: (ctx: any) => unknown): ServerMiddleware =>
  (next) => ({
    tx: (ctx, txes) => next!.tx(ctx, txes),
    async handleBroadcast(ctx) {
      await before(ctx);
      await next!.handleBroadcast(ctx);
    },
  });

/** A middleware that hands on what `change` makes of the transactions. */
export const beforeTx =
  (change: (txes: readonly any[]) => any): ServerMiddleware =>
  (next) => ({
    tx: async (ctx, txes) => next!.tx(ctx, await change(txes)),
    handleBroadcast: (ctx) => next!.handleBroadcast(ctx),
  });

/** Kills the server three times while eight writers are at work. */
export async function expectNoLossOnKill(server: ServerProcess) {
  const api = clientOf(fetch, server.url);
  const acknowledged: any[] = [];
  let serial = 0;
  for (let round = 1; round <= 3; round++) {
    const writers = Array.from({ length: 8 }, async () => {
      while (serial < 100_000) {
        const reply = await api.post('/items', { id: serial++ }).catch(() => undefined);
        if (!reply) return;
        expect(reply.status).toBe(201);
        acknowledged.push(reply.body);
      }
    });
    await until(() => acknowledged.length >= round * 100);
    await server.kill('SIGKILL');
    await Promise.all(writers);
    await server.restart();
  }
  const stored = new Map((await api.pull('items')).map((row) => [row.id, row]));
  expect(acknowledged.map(({ id }) => stored.get(id))).toEqual(acknowledged);
}
