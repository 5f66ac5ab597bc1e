import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { postgresStorage, type SyncServerOptions } from '../../lib/server/index.js';
import { type Postgres, query, startPostgres } from '../support/postgres.js';
import { add, put, refusal } from '../support/protocol-suite.js';
import { startServerProcess } from '../support/server-process.js';
import { beforeBroadcast, beforeTx, byHeader, expectNoLossOnKill, gate, setUp, until } from './helpers.js';
import { describeStorage } from './suites/storage.js';

/** A stamp that no sweep takes for old. */
const LATER = Date.UTC(2100, 0, 1) * 1000;

let postgres: Postgres;
beforeAll(async () => (postgres = await startPostgres()));
afterAll(() => postgres.close());

describeStorage('PostgreSQL', async () => {
  const url = await postgres.createDatabase();
  return {
    storage: () => postgresStorage(url),
    sql: (text) => query(url, text),
    async backUp() {
      const dump = await postgres.dump(url);
      return () => query(url, dump);
    },
    async loadFormat1() {
      await query(url, readFileSync(join(__dirname, 'fixtures/format-1.sql'), 'utf8'));
      return 'postgres';
    },
  };
});

describe('instances on one database', () => {
  let url: string;
  beforeEach(async () => (url = await postgres.createDatabase()));
  const start = (options: Partial<SyncServerOptions> = {}) =>
    setUp({ storage: postgresStorage(url), ...options });

  it('migrate safely when they start together', async () => {
    const instances = Array.from({ length: 4 }, () => start());
    const replies = await Promise.all(instances.map(({ api }, id) => api.post('/items', { id })));
    expect(replies.map(({ status }) => status)).toEqual([201, 201, 201, 201]);
    expect(instances.flatMap(({ logs }) => logs)).toEqual([]);
  });

  it("reach each other's live clients, with writes far beyond NOTIFY's 8,000 bytes", async () => {
    const feed = await start().api.live();
    const { body } = await start().api.post('/items', { id: 1, text: 'é'.repeat(100_000) });
    expect((await feed.take(1))[0].patch!.set).toEqual(body);
  });

  it('give one 2xx and one 409 when they race on a version, and write once on a shared idempotency key', async () => {
    const apis = [start().api, start().api];
    await apis[0].post('/items', { id: 1 });
    for (let version = 2; version < 30; version++) {
      const puts = await Promise.all(apis.map((api, by) => api.put('/items/1', { id: 1, version, by })));
      expect(puts.map(({ status }) => status).sort()).toEqual([200, 409]);
      const [a, b] = await Promise.all(
        apis.map((api) => api.batch([{ ...add(version), idempotencyKey: `${version}` }])),
      );
      expect([a[0].status, b]).toEqual([201, a]);
    }
  });

  it('let a reader that follows the cursor miss nothing of 16 writers', async () => {
    const apis = [start().api, start().api];
    let writing = true;
    const writers = Promise.all(
      Array.from({ length: 16 }, async (_, writer) => {
        for (let i = 0; i < 50; i++) await apis[writer % 2].post('/items', { id: writer * 50 + i });
      }),
    ).finally(() => (writing = false));
    const rows: any[] = [];
    for (let last = false, turn = 0; !last; turn++) {
      last = !writing;
      rows.push(...(await apis[turn % 2].pull('items', rows.at(-1), 7)));
    }
    await writers;
    expect(rows.map(({ id }) => id).sort((a, b) => a - b)).toEqual([...Array(800).keys()]);
  });

  it("send a document's writes in commit order to the readers of both, whatever delays the broadcasts", async () => {
    let calls = 0;
    const middleware = [beforeBroadcast(() => sleep((++calls * 7) % 25))];
    const apis = [start({ middleware }).api, start({ middleware }).api];
    const feeds = await Promise.all(apis.map((api) => api.live()));
    const versions = Array.from({ length: 40 }, (_, i) => i + 1);
    await Promise.all(
      [0, 1, 2].map(async (id) => {
        for (const v of versions) await apis[(v % (id + 2)) % 2].batch([v > 1 ? put(id, v) : add(id)]);
      }),
    );
    for (const feed of feeds) {
      const events = await feed.take(120);
      for (const id of [0, 1, 2])
        expect(events.filter(({ key }) => key === id).map((e) => e.version)).toEqual(versions);
    }
  });

  it("keep another instance's later write behind a slow broadcast of their own", async () => {
    const slow = gate();
    const [a, b] = [start({ middleware: [beforeBroadcast(() => slow.opened)] }).api, start().api];
    const feed = await a.live();
    await a.batch([add(1)]);
    await b.batch([put(1, 2), add(2)]);
    expect(await feed.take(1)).toMatchObject([{ key: 2 }]);
    slow.open();
    expect(await feed.take(2)).toMatchObject([{ version: 1 }, { version: 2 }]);
  });

  it('deliver a commit whose announcement is lost', async () => {
    const { api } = start();
    const feed = await api.live();
    await query(
      url,
      `WITH log AS (INSERT INTO synclane_log VALUES ('default', ${LATER}, $1)) INSERT INTO synclane_scopes VALUES ('default', ${LATER})`,
      [JSON.stringify([{ _id: 'x', objectId: 'x', transaction: { key: 'silent' } }])],
    );
    expect(await feed.take(1)).toEqual([{ key: 'silent' }]);
  });

  it('catch up on many commits in many scopes at once', async () => {
    const { as } = start({ authenticate: byHeader });
    const scopes = Array.from({ length: 120 }, (_, i) => `${i}`);
    const feeds = await Promise.all(scopes.map((scope) => as(scope).live()));
    await query(
      url,
      `INSERT INTO synclane_log SELECT s::text::bytea, ${LATER} + n, format('[{"objectId":"x","transaction":[%s,%s]}]', s, n)
       FROM generate_series(0, 119) s, generate_series(1, 20) n;
       SELECT pg_notify('synclane', encode(s::text::bytea, 'hex')) FROM generate_series(0, 119) s`,
    );
    for (const [scope, feed] of feeds.entries()) {
      expect(await feed.take(20)).toEqual(Array.from({ length: 20 }, (_, i) => [scope, i + 1]));
    }
  });

  it('sweep the old part of the log', async () => {
    const storage = postgresStorage(url);
    await setUp({ storage }).api.post('/items', { id: 1 });
    await query(url, `INSERT INTO synclane_log SELECT 'default', n, '[]' FROM generate_series(1, 10001) n`);
    await storage.sweep();
    expect(await query(url, 'SELECT entries FROM synclane_log')).toEqual([
      { entries: expect.stringMatching(/items/) },
    ]);
  });

  it('do not make one scope wait for another', async () => {
    const { as, server } = start({ authenticate: byHeader });
    await as('ann').post('/items', { id: 0 });
    const blocker = new pg.Client(url);
    await blocker.connect();
    await blocker.query(`BEGIN; SELECT FROM synclane_scopes WHERE scope = 'ann' FOR UPDATE`);
    const anns = Array.from({ length: 30 }, (_, i) =>
      sleep(i).then(() => as('ann').post('/items', { id: i + 1 })),
    );
    await until(() => server.getStats().writes.queued === 30);
    expect((await as('bob').post('/items', { id: 1 })).status).toBe(201);
    expect(server.getStats().writes.queued).toBe(30);
    await blocker.end();
    expect(new Set((await Promise.all(anns)).map(({ status }) => status))).toEqual(new Set([201]));
  });

  it('commit the writes of many scopes in one transaction', async () => {
    const together = gate();
    const wait = beforeTx((txes) => (txes[0].key === 1 ? txes : together.opened.then(() => txes)));
    const { as, server } = start({ authenticate: byHeader, middleware: [wait] });
    const writeAll = (id: number) =>
      Promise.all(Array.from({ length: 20 }, (_, scope) => as(`${scope}`).post('/items', { id, scope })));
    await writeAll(1);
    const replies = writeAll(2);
    await until(() => server.getStats().writes.queued === 20);
    together.open();
    expect((await replies).map(({ body }) => body.scope)).toEqual([...Array(20).keys()]);
    expect(
      await query(url, `SELECT DISTINCT xmin::text FROM synclane_documents WHERE id = '2'`),
    ).toHaveLength(1);
  });

  it('lose no update from server code, and show authorize the document that a write meets', async () => {
    const authorize = (_, { value }, { previous }) =>
      previous?.owner === undefined || previous.owner === value.owner;
    const instances = [start({ authorize }), start({ authorize })];
    await Promise.all(
      Array.from({ length: 30 }, (_, i) =>
        instances[i % 2].server
          .documents('default')
          .update('counts', 1, (old) => ({ id: 1, n: (old?.n ?? 0) + 1 })),
      ),
    );
    expect((await instances[0].api.get('/counts/1')).body).toMatchObject({ n: 30, version: 30 });

    const [asked, overtaken] = [gate(), gate()];
    const slow = start({
      authorize: (...args) => (asked.open(), overtaken.opened.then(() => authorize(...args))),
    });
    const late = slow.api.put('/items/1', { id: 1, version: 2, owner: 'bob' });
    await asked.opened;
    await instances[0].api.post('/items', { id: 1, owner: 'ann' });
    overtaken.open();
    expect(await late).toMatchObject(refusal(403));
  });

  it('note no gap when they take turns', async () => {
    const apis = [start().api, start().api];
    for (let id = 0; id < 6; id++) await apis[id % 2].post('/items', { id });
    expect(await query(url, 'SELECT after FROM synclane_gaps')).toEqual([{ after: '0' }]);
  });

  it('notice a database that was replaced with an earlier copy of itself', async () => {
    const [name, maintenance] = [url.split('/').at(-1), url.replace(/\w+$/, 'postgres')];
    async function write(id: number) {
      const { api, server } = start();
      return (await api.post('/items', { id }).finally(server.close)).body;
    }
    await write(1);
    await query(maintenance, `CREATE DATABASE earlier TEMPLATE ${name}`);
    const lost = await write(2);
    url = url.replace(/\w+$/, 'earlier');
    await write(3);
    expect((await start().api.get(`/items?seen=${lost.updatedAt}`)).body.resync).toBe('restored');
  });

  it("give the same results whatever the app's type parsers and the database's bytea_output are", async () => {
    await query(url, `ALTER DATABASE ${url.split('/').at(-1)} SET bytea_output = 'escape'`);
    const oids = [16, 17, 20, 23, 25];
    const parsers = oids.map((oid) => pg.types.getTypeParser(oid));
    for (const oid of oids) pg.types.setTypeParser(oid, oid === 20 ? Number : () => null);
    try {
      const api = start({ authenticate: (request) => `é\\${byHeader(request)}` }).as('ann');
      const feed = await api.live();
      const { body } = await api.post('/items', { id: 1 });
      expect(await feed.take(1)).toMatchObject([{ key: 1 }]);
      expect(await api.pull('items')).toEqual([body]);
    } finally {
      oids.forEach((oid, index) => pg.types.setTypeParser(oid, parsers[index]));
    }
  });

  it('are unhealthy on a database that is read-only', async () => {
    expect((await start().api.get('/_health')).status).toBe(200);
    await query(url, `ALTER DATABASE ${url.split('/').at(-1)} SET default_transaction_read_only = on`);
    const { api } = start();
    expect((await api.get('/items')).status).toBe(200);
    expect(await api.get('/_health')).toMatchObject(refusal(503, 'storage_unavailable'));
  });

  it('end their feeds when LISTEN is lost, and serve new ones', async () => {
    const { api, logs } = start();
    const feed = await api.live();
    await query(
      url,
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
      WHERE datname = current_database() AND application_name = 'synclane-live'`,
    );
    expect(await feed.rest()).toEqual([]);
    expect(logs).toMatchObject([{ event: 'feed_lost' }]);
    const next = await api.live();
    await api.post('/items', { id: 1 });
    expect(await next.take(1)).toMatchObject([{ key: 1 }]);
  });

  it.each(['fast', 'immediate'] as const)(
    'answer 503 while PostgreSQL is down (%s stop), and recover',
    async (mode) => {
      const { api } = start();
      const feed = await api.live();
      const { body } = await api.post('/items', { id: 1 });
      await postgres.stop(mode);
      const late = start();
      try {
        await feed.rest();
        for (const reply of [
          api.post('/items', { id: 2 }),
          ...['/items', '/_health', '/_live'].map((p) => api.get(p)),
        ]) {
          expect(await reply).toMatchObject(refusal(503, 'storage_unavailable'));
          expect((await reply).headers.get('retry-after')).toBe('1');
        }
        expect(await late.api.get('/items')).toMatchObject(refusal(503));
      } finally {
        await postgres.start();
      }
      const next = await api.live();
      expect(await api.pull('items')).toEqual([body]);
      expect((await late.api.post('/items', { id: 2 })).status).toBe(201);
      expect(await next.take(1)).toMatchObject([{ key: 2 }]);
    },
  );

  it('lose no acknowledged write when one is killed under load', async () => {
    const server = await startServerProcess({ db: url });
    await expectNoLossOnKill(server).finally(server.close);
  });
});

it('refuses a database whose encoding cannot hold all text', async () => {
  const url = await postgres.createDatabase("ENCODING 'LATIN1' TEMPLATE template0");
  const { api } = setUp({ storage: postgresStorage(url) });
  expect(await api.get('/items')).toMatchObject(refusal(503, 'storage_unavailable', /LATIN1.*Use UTF8/));
});
