import { setTimeout as sleep } from 'node:timers/promises';
import type { SyncServerOptions } from '../../../lib/server/index.js';
import { add, put, remove } from '../../support/protocol-suite.js';
import { byRealms, setUp, until } from '../helpers.js';
import type { CreateDatabase, TestDatabase } from './database.js';
import { Device } from './device.js';

export function describeHistory(create: CreateDatabase): void {
  let database: TestDatabase;
  const start = (options: Partial<SyncServerOptions> = {}) =>
    setUp({ storage: database.storage(), authenticate: byRealms, ...options });

  describe('a restore', () => {
    beforeEach(async () => (database = await create()));

    it.each(['restarted', 'left running'])(
      'shows each device what it has lost, with the server %s and another device writing first',
      async (how) => {
        let running = start();
        const [puller, writer, deleter, early] = [0, 1, 2, 3].map(() => new Device(running.as('team')));
        await puller.api.batch([add(1), add(2), add(3)]);
        for (const device of [writer, deleter, early]) await device.poll();
        const restore = await database.backUp();

        await puller.api.batch([put(1, 2)]);
        await puller.poll();
        await writer.write(add(4));
        await deleter.write(remove(2));
        if (how === 'restarted') await running.server.close();
        await restore();
        if (how === 'restarted') running = start();

        const devices = [puller, writer, deleter, early];
        for (const device of devices) device.api = running.as('team');
        // Their newest copies are real ones again.
        await writer.write(add(5));
        await deleter.write(add(6));
        for (const device of [...devices, ...devices]) await device.poll();

        expect(devices.map(({ resyncs }) => resyncs)).toEqual([['restored'], ['restored'], ['restored'], []]);
        expect(devices.map(({ lost }) => lost.map(({ id }) => id))).toEqual([[1], [4], [], []]);
        for (const device of devices) expect([...device.rows.values()].length).toBe(5);
        for (const device of devices) expect(device.rows).toEqual(early.rows);
      },
    );

    it('shows although nobody has written since, and all that is gone is a write that was never pulled', async () => {
      const device = new Device(start().as('team'));
      await device.poll();
      const restore = await database.backUp();
      await device.write(add(1));
      await restore();
      await device.poll();
      await device.poll();
      expect(device).toMatchObject({ resyncs: ['restored'], lost: [{ id: 1 }], ids: [] });
    });

    it('is not seen in a restart, whether or not a device polls between its writes', async () => {
      const first = start();
      const [eager, lazy] = [new Device(first.as('team')), new Device(first.as('team'))];
      await lazy.write(add(1));
      await eager.poll();
      await first.server.close();
      eager.api = lazy.api = start().as('team');
      await eager.poll();
      await lazy.write(add(2));
      for (const device of [eager, lazy]) {
        await device.poll();
        expect(device).toMatchObject({ resyncs: [], ids: [1, 2] });
      }
    });

    it("is not seen in another scope's checkpoint", async () => {
      const { as } = start();
      const device = new Device(as('ann'));
      await device.write(add(1));
      await device.poll();
      device.api = as('bob');
      await device.poll();
      expect(device).toMatchObject({ resyncs: ['realms'], lost: [], ids: [] });
    });
  });

  describe('old tombstones', () => {
    beforeEach(async () => (database = await create()));

    it('are purged at the start, and only a device that missed one resyncs, once', async () => {
      const { as } = start();
      const [away, current, mover] = [as('team'), as('team'), as('ann:a')].map((api) => new Device(api));
      await away.api.batch([1, 2, 3, 4, 5].map((id) => add(id)));
      await away.poll();
      await away.api.batch([remove(1)]);
      await mover.poll();
      await away.api.batch([put(2, 2, { realm: 'b' }), { ...add(1), store: 'other' }]);
      await current.poll();
      await sleep(5);

      start({ limits: { tombstoneRetention: 1 } });
      await until(async () => (await away.api.pull('items')).length === 4);
      expect(await database.sql('SELECT stamp FROM synclane_departures')).toEqual([]);
      const fresh = new Device(away.api);
      const devices = [away, current, fresh, mover];
      for (const device of [...devices, ...devices]) await device.poll();
      expect(devices).toMatchObject([
        { resyncs: ['purged'], lost: [], ids: [2, 3, 4, 5] },
        { resyncs: [], ids: [2, 3, 4, 5] },
        { resyncs: [], ids: [2, 3, 4, 5] },
        { resyncs: ['purged'], lost: [], ids: [3, 4, 5] },
      ]);
    });

    it('are purged from then on, and a device that only knows of its own write resyncs too', async () => {
      const api = start({ limits: { tombstoneRetention: 1 } }).as('team');
      const device = new Device(api);
      await device.write(add(1));
      await api.delete('/items/1');
      await until(async () => (await api.pull('items')).length === 0);
      await device.poll();
      expect(device).toMatchObject({ resyncs: ['purged'], ids: [] });
    });

    it('stay by default, and while they are younger than the retention', async () => {
      const storage = database.storage();
      const { api } = setUp({ storage });
      await api.batch([add(1), remove(1)]);
      await storage.sweep();
      await storage.sweep({ tombstoneRetention: 3_600_000 });
      await storage.sweep({ tombstoneRetention: Number.MAX_SAFE_INTEGER });
      expect(await api.pull('items')).toMatchObject([{ version: -1 }]);
    });
  });
}
