import fc from 'fast-check';
import { applyPatch } from '../../../lib/protocol/patch.js';
import type { SyncServerOptions } from '../../../lib/server/index.js';
import { add, describeProtocol, pathOf, put, refusal, remove } from '../../support/protocol-suite.js';
import { beforeBroadcast, beforeTx, byHeader, gate, setUp, until } from '../helpers.js';
import { describeAttachments } from './attachments.js';
import { describeBounds } from './bounds.js';
import type { CreateDatabase, TestDatabase } from './database.js';
import { describeHistory } from './history.js';
import { describeMigration } from './migration.js';
import { describeRealms } from './realms.js';
import { describeServerCode } from './server-code.js';

/** What the server does alike on every storage. */
export function describeStorage(name: string, create: CreateDatabase): void {
  describeProtocol(name, async () => setUp({ storage: (await create()).storage() }).server);
  describe(name, () => {
    describeServerCode(create);
    describeRealms(create);
    describeHistory(create);
    describeBounds(create);
    describeAttachments(create);
    describeMigration(create);
  });

  describe(`the server on ${name}`, () => {
    let database: TestDatabase;
    beforeEach(async () => (database = await create()));
    const start = (options: Partial<SyncServerOptions> = {}) =>
      setUp({ storage: database.storage(), ...options });

    it('lets no read, write, batch, feed or idempotency key cross scopes', async () => {
      const { as } = start({ authenticate: byHeader });
      const [ann, bob] = [as('ann'), as('bob')];
      const bobsFeed = await bob.live();
      const once = { 'Idempotency-Key': 'same' };
      const { body: anns } = await ann.post('/items', { id: 1, secret: true }, once);

      expect(await bob.pull('items')).toEqual([]);
      expect(await bob.get('/items/1')).toMatchObject(refusal(404));
      expect(await bob.put('/items/1', { id: 1, version: 2 })).toMatchObject(refusal(404));
      expect(await bob.delete('/items/1')).toMatchObject(refusal(404));
      expect(await bob.batch([put(1, 2), { ...remove(1), scope: 'ann' }])).toMatchObject([
        refusal(404),
        refusal(404),
      ]);
      const { body: bobs } = await bob.post('/items', { id: 1 }, once);
      expect(bobs).toEqual({ id: 1, version: 1, updatedAt: expect.any(String) });
      expect(await bobsFeed.take(1)).toMatchObject([{ updatedAt: bobs.updatedAt }]);
      expect([await ann.pull('items'), await bob.pull('items')]).toEqual([[anns], [bobs]]);
    });

    it('keeps documents, idempotency keys and the order of stamps across a restart with the clock set back', async () => {
      const first = start();
      const write = { ...add(1), idempotencyKey: 'a' };
      const results = await first.api.batch([write]);
      await first.server.close();
      await database.sql(`UPDATE synclane_scopes SET clock = ${Date.UTC(2100, 0, 1) * 1000}`);
      const { api } = start();
      expect(await api.batch([write])).toEqual(results);
      expect((await api.post('/items', { id: 2 })).body.updatedAt).toBe('2100-01-01T00:00:00.000001Z');
    });

    it('keeps updatedAt from drifting ahead of the clock under load', async () => {
      const { api } = start({ limits: { batchChanges: 5000 } });
      const results = await api.batch(Array.from({ length: 5000 }, (_, id) => add(id)));
      expect(Date.parse(results.at(-1).body.updatedAt)).toBeLessThanOrEqual(Date.now() + 5);
    });

    it('refuses a database of a newer format, and leaves it alone', async () => {
      await start().api.post('/items', { id: 1 });
      expect(await database.sql('SELECT version FROM synclane_format')).toEqual([{ version: 2 }]);
      await database.sql('UPDATE synclane_format SET version = 99');
      const refused = refusal(503, 'storage_unavailable', /format 99.*Upgrade synclane/);
      expect(await start().api.post('/items', { id: 2 })).toMatchObject(refused);
      expect(await database.sql('SELECT version FROM synclane_format')).toEqual([{ version: 99 }]);
    });

    it('stores a write and its idempotency key together or not at all', async () => {
      const { api, logs } = start();
      await api.get('/_health');
      await database.sql('ALTER TABLE synclane_receipts ADD COLUMN broken integer NOT NULL');
      const reply = await api.post('/items', { id: 1 }, { 'Idempotency-Key': 'a' });
      expect(reply).toMatchObject(refusal(503, 'storage_unavailable'));
      expect(logs).toMatchObject([{ level: 'error', event: 'storage_error' }]);
      expect(await api.pull('items')).toEqual([]);
    });

    it('forgets idempotency keys after their retention, and sweeps only those', async () => {
      await start().api.batch([{ ...add(1), idempotencyKey: 'kept' }]);
      const storage = database.storage();
      const { api } = setUp({ storage, limits: { idempotencyRetention: 1 } });
      const write = { ...add(2), idempotencyKey: 'brief' };
      await api.batch([write]);
      await until(async () => (await api.batch([write]))[0].status === 409);
      await storage.sweep();
      expect(await database.sql('SELECT status FROM synclane_receipts')).toHaveLength(1);
      expect(await api.batch([{ ...add(1), idempotencyKey: 'kept' }])).toMatchObject([{ status: 201 }]);
    });

    it('ends a page early at the byte cap, yet always gives one row', async () => {
      const { api } = start({ limits: { pageBytes: 2500 } });
      await api.batch([500, 500, 2000, 1].map((length, id) => add(id, { text: 'é'.repeat(length) })));
      const pages = [];
      for (let after = '', hasMore = true; hasMore;) {
        const { body } = await api.get(`/items?after=${after}`);
        pages.push(body.data.map(({ id }: any) => id));
        [after, hasMore] = [body.data.at(-1).updatedAt, body.hasMore];
      }
      expect(pages).toEqual([[0, 1], [2], [3]]);
    });

    it('takes the longest scope, store and key at once, and a document of 1 MiB', async () => {
      const noise = (length: number) =>
        fc.sample(fc.stringMatching(/^[a-zA-Z0-9]$/), { seed: length, numRuns: length }).join('');
      const api = start({ authenticate: byHeader, limits: { keyBytes: 2048 } }).as(noise(255));
      const [store, id] = [noise(255), noise(2048)];
      const feed = await api.live();
      const text = 'x'.repeat(1024 * 1024 - JSON.stringify({ id, text: '' }).length);
      const { status, body } = await api.post(pathOf(store), { id, text }, { 'Idempotency-Key': noise(255) });
      expect(status).toBe(201);
      expect((await feed.take(1))[0].patch!.set).toEqual(body);
      expect((await api.put(pathOf(store, id), { ...body, version: 2 })).status).toBe(200);
    });

    it('keeps a value that is no object under its key, out of pages, and announces it without a patch', async () => {
      const { api } = start();
      const feed = await api.live();
      expect(await api.post('/settings/theme', 'dark')).toMatchObject({ status: 201, body: 'dark' });
      for (const value of [null, [1], 0]) {
        expect((await api.put('/settings/theme', value)).status).toBe(200);
        expect(await api.get('/settings/theme')).toMatchObject({ status: 200, body: value });
      }
      expect(await api.pull('settings')).toEqual([]);
      expect((await api.put('/settings/theme', { version: 1 })).body.version).toBe(5);
      expect((await feed.take(5)).map(({ version, patch }) => [version, patch])).toEqual(
        [1, 2, 3, 4, 5].map((version) => [version, undefined]),
      );
    });

    it('commits the requests that arrive together as one group', async () => {
      const together = gate();
      const { api, server } = start({ middleware: [beforeTx((txes) => together.opened.then(() => txes))] });
      const writes = Array.from({ length: 50 }, (_, id) => api.post('/items', { id }));
      await until(() => server.getStats().writes.queued === 50);
      together.open();
      expect((await Promise.all(writes)).map(({ body }) => body.id)).toEqual([...writes.keys()]);
      expect(server.getStats().writes).toEqual({ queued: 0, written: 50, refused: 0, commits: 1 });
    });

    it.each([
      [{}, ['b1', 'a1', 'a2']],
      [false as const, ['a2', 'b1', 'a1']],
    ])('with ordering %j and a slow broadcast of a1, sends %j', async (ordering, expected) => {
      const slow = gate();
      const delay = beforeBroadcast(
        ({ committed: [{ key, version }] }) => key === 'a' && version === 1 && slow.opened,
      );
      const { api } = start({ ordering, middleware: [delay] });
      const feed = await api.live();
      for (const change of [add('a'), put('a', 2), add('b')]) await api.batch([change]);
      const early = await feed.take(ordering ? 1 : 2);
      slow.open();
      const events = [...early, ...(await feed.take(3 - early.length))];
      expect(events.map(({ key, version }) => `${key}${version}`)).toEqual(expected);
    });

    it('goes on past a broadcast that a middleware withholds, fails or never ends', async () => {
      const { api, logs } = start({
        ordering: { timeout: 200 },
        limits: { writeTimeout: 3000 },
        middleware: [
          (next) => ({
            tx: (ctx, txes) => next!.tx(ctx, txes),
            async handleBroadcast(ctx) {
              const { version } = ctx.committed[0];
              if (version === 2) throw new Error('No.');
              if (version === 3) await new Promise(() => undefined);
              if (version === 4) await next!.handleBroadcast(ctx);
            },
          }),
        ],
      });
      const feed = await api.live();
      for (const change of [add(1), put(1, 2), put(1, 3), put(1, 4)]) await api.batch([change]);
      expect(await feed.take(1)).toMatchObject([{ version: 4 }]);
      expect(logs.map(({ event }) => event)).toEqual(
        expect.arrayContaining(['internal_error', 'out_of_order']),
      );
    });

    it('lets the feed alone rebuild what the pages show, for any writes', async () => {
      const { as } = start({ authenticate: byHeader });
      const fields = fc.dictionary(fc.constantFrom('a', 'b', '__proto__'), fc.jsonValue({ maxDepth: 2 }));
      const change = fc
        .tuple(fc.nat(2), fc.nat(2), fc.integer({ min: 2, max: 3 }), fields)
        .map(([kind, id, version, more]) => [add(id, more), put(id, version, more), remove(id)][kind]);
      let run = 0;
      const property = fc.asyncProperty(fc.array(fc.array(change), { maxLength: 5 }), async (batches) => {
        const api = as(`user${run++}`);
        const feed = await api.live();
        const results = (await Promise.all(batches.map(api.batch))).flat();
        const copies = new Map<unknown, any>();
        for (const event of await feed.take(results.filter(({ status }) => status < 300).length)) {
          expect(event.previousUpdatedAt).toBe(
            event.operation === 'put' ? copies.get(event.key).updatedAt : undefined,
          );
          if (event.patch) copies.set(event.key, applyPatch(copies.get(event.key) ?? {}, event.patch));
          else copies.delete(event.key);
        }
        await feed.close();
        const rows = (await api.pull('items', undefined, 2)).filter(({ version }) => version > 0);
        expect(copies).toEqual(new Map(rows.map((row) => [row.id, row])));
      });
      await fc.assert(property, { seed: 1, numRuns: 40 });
    });
  });
}
