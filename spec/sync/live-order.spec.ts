import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { firstValueFrom, first } from 'rxjs';
import { SyncManager } from '../../lib/index.js';
import { beforeBroadcast, gate, setUp, until } from '../server/helpers.js';
import { openTestDB } from '../support/database.js';
import { seeded } from '../support/virtual-time.js';

const IDS = [1, 2, 3];

/** Four writers edit three documents while three clients follow the feed. Gives the clients' refetches. */
async function refetchesWith(ordering: false | undefined) {
  const random = seeded(7);
  let delay: (transaction) => unknown = () => undefined;
  const middleware = [beforeBroadcast(({ committed: [transaction] }) => delay(transaction))];
  const { server, api } = setUp({ ordering, middleware });
  for (const id of IDS) await api.post('/items', { id });

  const clients = await Promise.all(
    [0, 1, 2].map(async () => {
      const db = await openTestDB();
      const fetch = async (url, init) => server.fetch(new Request(url, init));
      const sync = new SyncManager(db, 'http://localhost', { live: true, fetchInterval: Infinity, fetch });
      const connected = firstValueFrom(sync.events$.pipe(first(({ type }) => type === 'connected')));
      sync.start();
      await connected;
      // No poll runs after this one, so only the feed can bring what follows.
      await sync.syncNow();
      return { db, sync };
    }),
  );

  // One overtaking that no load on the machine can prevent: version 2 is held until version 3 has had its turn.
  const held = gate();
  delay = ({ version }) => version === 2 && held.opened;
  for (const version of [2, 3]) expect((await api.put('/items/1', { id: 1, version })).status).toBe(200);
  await nextTurn();
  held.open();

  delay = () => sleep(random.below(40));
  await Promise.all(
    ['a', 'b', 'c', 'd'].map(async (writer) => {
      for (let edit = 0; edit < 20; edit++) {
        const { body: current } = await api.get(`/items/${random.pick(IDS)}`);
        await api.put(`/items/${current.id}`, { ...current, [writer]: edit, version: current.version + 1 });
      }
    }),
  );

  const stored = await Promise.all(IDS.map(async (id) => (await api.get(`/items/${id}`)).body));
  expect(stored.reduce((sum, { version }) => sum + version, 0)).toBeGreaterThan(20);
  let refetches = 0;
  for (const { db, sync } of clients) {
    await until(async () =>
      (await db.getAll('items')).every(({ version }, i) => version === stored[i].version),
    );
    expect(await db.getAll('items')).toEqual(stored);
    refetches += (await firstValueFrom(sync.status$)).refetches;
    db.close();
  }
  return refetches;
}

it('clients converge without a refetch when broadcasts go through the ordering middleware', async () => {
  expect(await refetchesWith(undefined)).toBe(0);
});

it('clients converge without the middleware too, but only by refetching', async () => {
  expect(await refetchesWith(false)).toBeGreaterThan(0);
});
