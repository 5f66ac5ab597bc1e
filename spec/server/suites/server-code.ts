import { lastValueFrom, toArray } from 'rxjs';
import { z } from 'zod';
import { add, put, refusal, remove } from '../../support/protocol-suite.js';
import { beforeTx, byRealms, setUp } from '../helpers.js';
import { contentsOf, type CreateDatabase, type TestDatabase } from './database.js';

export function describeServerCode(create: CreateDatabase): void {
  describe('server code', () => {
    let database: TestDatabase;
    beforeEach(async () => (database = await create()));
    const start = (options = {}) =>
      setUp({ storage: database.storage(), authenticate: byRealms, ...options });

    it("writes in the document's lane, past authorize, through the middleware and to the feed", async () => {
      const mark = beforeTx((txes) =>
        txes.map((tx) => ({ ...tx, value: tx.value && { ...tx.value, marked: true } })),
      );
      const { server, as } = start({ authorize: () => false, middleware: [mark] });
      const feed = await as('team').live();
      const documents = server.documents('team');
      expect(await documents.put('items', { id: 1, count: 0, version: 7 })).toMatchObject({
        version: 1,
        marked: true,
      });
      await Promise.all(
        Array.from({ length: 10 }, () =>
          documents.update('items', 1, async (item) => ({ ...item, count: item.count + 1 })),
        ),
      );
      expect(await documents.get('items', 1)).toMatchObject({ count: 10, version: 11 });
      expect(await documents.put('items', { id: 1 })).toMatchObject({ version: 12 });
      await documents.delete('items', 1);
      await documents.delete('items', 1);
      expect(await documents.update('items', 1, (item) => item)).toBeUndefined();
      expect(await documents.get('items', 1)).toBeUndefined();
      expect((await feed.take(13)).map(({ version }) => version)).toEqual([
        1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, -1,
      ]);
    });

    it('lists all pages of one scope, and takes every kind of key', async () => {
      const { server } = start({ limits: { pageRows: 2 }, keyPaths: { settings: null } });
      const documents = server.documents('team');
      const day = new Date(0);
      for (const id of [1, 2, day, ['a', day], 'b']) await documents.put('items', { id, realm: 'any' });
      await documents.delete('items', 2);
      await server.documents('other').put('items', { id: 3 });
      const $date = day.toISOString();
      expect((await documents.list('items')).map(({ id }) => id)).toEqual([
        1,
        { $date },
        ['a', { $date }],
        'b',
      ]);
      expect(await documents.get('items', day)).toEqual(await documents.get('items', { $date }));
      await documents.put('settings', 'dark', 'theme');
      expect(await documents.update('settings', 'theme', (theme) => `${theme}er`)).toBe('darker');
    });

    it('gets the cause of a failure, and leaves the lane free', async () => {
      const { server } = start();
      const documents = server.documents('team');
      await expect(documents.put('items', { label: 'a' })).rejects.toMatchObject({ code: 'missing_key' });
      await expect(documents.update('items', 1, () => ({ id: 2 }))).rejects.toMatchObject({
        code: 'key_mismatch',
      });
      await expect(documents.update('items', 1, () => Promise.reject(new Error('Mine.')))).rejects.toThrow(
        'Mine.',
      );
      expect(await documents.put('items', { id: 1 })).toMatchObject({ version: 1 });
      expect(() => server.documents(undefined as any)).toThrow(/A scope is text/);
      await expect(server.eraseScope('')).rejects.toThrow(/A scope is text/);
      await server.close();
      await expect(documents.put('items', { id: 1 })).rejects.toMatchObject({ code: 'shutting_down' });
    });

    it('follows what is committed, until the server closes', async () => {
      const { server, as } = start();
      const committed = lastValueFrom(server.committed$.pipe(toArray()));
      await as('ann:a').batch([add(1), add(1), remove(1)]);
      await server.documents('other').put('items', { id: 2 });
      await server.close();
      expect(await committed).toMatchObject([
        { scope: 'team', user: 'ann', store: 'items', key: 1, operation: 'add', patch: { set: { id: 1 } } },
        { scope: 'team', user: 'ann', operation: 'delete' },
        { scope: 'other', user: undefined, key: 2 },
      ]);
    });

    it('is held to the schemas, as clients are', async () => {
      const items = z.strictObject({
        id: z.number(),
        tags: z.array(z.string()).refine(async (tags) => tags.length > 0),
      });
      const { server, as } = start({ schemas: { items } });
      const issues = [{ path: ['tags', 1], message: expect.stringMatching(/expected string/i) }];
      const changes = [
        add(1, { tags: ['a'] }),
        put(1, 2, { tags: ['b'], updatedAt: 'x' }),
        put(1, 3, { tags: ['a', 7] }),
      ];
      const results = await as('team').batch([
        ...changes,
        add(2, { tags: [] }),
        remove(1),
        { ...add(1), store: 'constructor' },
      ]);
      expect(results.map(({ status }) => status)).toEqual([201, 200, 422, 422, 200, 201]);
      expect(results[2]).toMatchObject(
        refusal(422, 'invalid_document', /store "items". tags.1: .*expected string/i),
      );
      expect(results[2].body.issues).toEqual(issues);
      const invalid = server.documents('team').put('items', { id: 3, tags: ['a', 7] });
      await expect(invalid).rejects.toMatchObject({ status: 422, issues });
    });

    it('erases a scope from every table, and no other', async () => {
      const storage = database.storage();
      const { server, as } = start({ storage });
      for (const scope of ['erased', 'kept']) await as(scope).batch([add(2), remove(2)]);
      await storage.sweep({ tombstoneRetention: -60_000 });
      for (const scope of ['erased', 'kept']) {
        const api = as(scope);
        await api.raw('PUT', '/_attachments/file', scope);
        const value = { text: scope, photo: { $attachment: 'file' } };
        await api.batch([{ ...add(1, value), idempotencyKey: 'a' }, put(1, 2, { ...value, realm: 'b' })]);
      }
      const tablesWith = async (text: string) =>
        Object.entries(await contentsOf(database)).flatMap(([table, rows]) =>
          rows.join().includes(text) ? table : [],
        );
      const allTables = Object.keys(await contentsOf(database));
      expect(await tablesWith('erased')).toEqual(allTables);
      await server.eraseScope('erased');
      expect([await tablesWith('erased'), await tablesWith('kept')]).toEqual([[], allTables]);
      expect((await as('erased').post('/items', { id: 1 })).status).toBe(201);
    });

    it("keeps no deleted document's content in a receipt", async () => {
      const api = start({ keyPaths: { settings: null } }).as('team');
      const plain = { ...add(1), store: 'settings', value: 'secret' };
      const writes = [add(1, { text: 'secret' }), plain].map((change, n) => ({
        ...change,
        idempotencyKey: `${n}`,
      }));
      const results = await api.batch(writes);
      await api.batch([remove(1), { ...remove(1), store: 'settings' }]);
      const { synclane_log, ...lasting } = await contentsOf(database);
      expect(JSON.stringify(lasting)).not.toContain('secret');
      expect(await api.batch(writes)).toEqual(results);
    });
  });
}
