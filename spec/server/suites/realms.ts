import { add, put, refusal, remove } from '../../support/protocol-suite.js';
import { beforeTx, byRealms, setUp } from '../helpers.js';
import type { CreateDatabase } from './database.js';
import { Device } from './device.js';
import { expectRealmsToFollowModel } from './realms-model.js';

export function describeRealms(create: CreateDatabase): void {
  const start = async (options = {}) =>
    setUp({ storage: (await create()).storage(), authenticate: byRealms, ...options });

  describe('realms', () => {
    it('show and allow, by every route, exactly what a model of who may see what does', async () => {
      await expectRealmsToFollowModel((await create()).storage());
    });

    it("make a device resync when its caller's realms change, but not when their order does", async () => {
      const { as } = await start();
      await as('team').batch([add(1, { realm: 'a' }), add(2, { realm: 'b' }), add(3)]);
      const device = new Device(as('ann:a'));
      const idsAs = async (caller: string) => (
        (device.api = as(caller)),
        await device.poll(),
        device.ids.join()
      );
      const ids = [];
      for (const caller of ['ann:a', 'ann:a,b', 'ann:b,a,a', 'ann:', 'team']) ids.push(await idsAs(caller));
      expect(ids).toEqual(['1,3', '1,2,3', '1,2,3', '3', '1,2,3']);
      expect(device).toMatchObject({ resyncs: ['realms', 'realms', 'realms'], lost: [] });
    });

    it('are named by one header in every reply, which changes with them and with the scope', async () => {
      const { as } = await start();
      const viewIn = ({ headers }) => headers.get('Synclane-View');
      const ann = as('ann:a,b');
      const replies = [
        await ann.post('/items', { id: 1, realm: 'a' }),
        await ann.post('/items', { id: 2, realm: 'c' }),
        await ann.post('/_batch', { changes: [add(3)] }),
        await ann.delete('/items/4'),
        await ann.get('/items?realm=a'),
        await as('ann:b,a').get('/items/1'),
      ];
      expect(replies.map(({ status }) => status)).toEqual([201, 403, 200, 404, 200, 200]);
      expect([...new Set(replies.map(viewIn))]).toEqual([expect.any(String)]);

      const callers = ['ann:a,b', 'ann:a', 'ann:', 'team', 'other'];
      const pages = await Promise.all(callers.map((caller) => as(caller).get('/items')));
      expect(new Set(pages.map(viewIn)).size).toBe(callers.length);
    });

    it("narrow the feed for each store, never beyond the caller's", async () => {
      const { as } = await start();
      const feed = await as('ann:a,b').live('?realm=a&realm=c&notes.realm=b');
      const changes = ['items', 'notes'].flatMap((store) =>
        ['a', 'b', 'c', undefined].map((realm) => ({ ...add(realm ?? 'none', { realm }), store })),
      );
      await as('team').batch(changes);
      const events = (await feed.take(4)).map(({ store, key }) => `${store} ${key}`);
      expect(events).toEqual(['items a', 'items none', 'notes b', 'notes none']);
    });

    it('hold for what a middleware makes of a write', async () => {
      const setRealm = beforeTx((txes) =>
        txes.map((tx) => ({ ...tx, value: { ...tx.value, realm: tx.value.to } })),
      );
      const { as } = await start({ middleware: [setRealm] });
      expect(await as('ann:a').batch([add(1, { to: 'a' }), add(2, { to: 'b' })])).toMatchObject([
        { status: 201, body: { realm: 'a' } },
        refusal(403, 'realm_forbidden'),
      ]);
      expect(await as('bob:b').pull('items')).toEqual([]);
    });

    it('tell authorize the user, the request and the stored document, if the caller sees it', async () => {
      const seen: unknown[] = [];
      const { as } = await start({
        authorize(_scope, _change, { user, previous, request }) {
          seen.push([user, previous?.version, new URL(request.url).pathname]);
          return previous?.locked !== true;
        },
      });
      const lock = { ...put(1, 2, { realm: 'a', locked: true }), idempotencyKey: 'lock' };
      const results = await as('ann:a').batch([add(1, { realm: 'a' }), lock, remove(1), lock]);
      expect(results.map(({ status }) => status)).toEqual([201, 200, 403, 200]);
      expect(await as('bob:b').delete('/items/1')).toMatchObject(refusal(404, 'not_found'));
      expect(seen).toEqual([
        ['ann', undefined, '/_batch'],
        ['ann', 1, '/_batch'],
        ['ann', 2, '/_batch'],
        ['bob', undefined, '/items/1'],
      ]);
    });
  });
}
