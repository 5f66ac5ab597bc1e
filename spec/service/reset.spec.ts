import { firstValueFrom } from 'rxjs';
import { deleteDB, openDB } from '../../lib/index.js';
import { until } from '../support/until.js';
import { record, serviceOf, startService } from './support.js';

const stateOf = async (db: any) => (await firstValueFrom<any>(db.status$)).state;

it("empties another tab's database too, whose subscriptions go on with sync stopped", async () => {
  const [blocking, setup] = [jest.fn(), jest.fn()];
  const { db, backend, config } = startService({ blocking, setup });
  const other = serviceOf(config);
  const [counts, status] = [other.watchCount('items'), other.status$].map(record);
  backend.setOffline(true);
  await db.add('items', { id: 'unsent' });
  await until(() => expect(counts.values.at(-1)).toBe(1));

  await db.reset();
  await until(() => expect(counts.values.at(-1)).toBe(0));
  expect([await stateOf(db), await stateOf(other)]).toEqual(['stopped', 'stopped']);

  backend.setOffline(false);
  backend.put('items', { id: 'next user' });
  await db.start();
  await until(() => expect(counts.values.at(-1)).toBe(1));
  expect(backend.getAll('items')).toMatchObject([{ id: 'next user' }]);
  expect(status.values.map(({ state }) => state)).not.toContain('closed');
  expect([blocking.mock.calls.length, setup.mock.calls.length]).toEqual([0, 4]);
  expect(await db.run((db: any) => db.version)).toBe(1);
});

it('takes its place among calls that wait for the open, and sends none of the earlier ones', async () => {
  const { db, backend } = startService();
  db.add('items', { id: 'before' });
  const before = db.getAll('items');
  db.reset();
  db.reset();
  db.add('items', { id: 'after' });
  expect([await before, await db.getAll('items')]).toMatchObject([[{ id: 'before' }], [{ id: 'after' }]]);
  expect(backend.calls).toEqual([]);
});

it('leaves two tabs that reset at once with one working database', async () => {
  const { db, config } = startService();
  const other = serviceOf(config);
  await Promise.all([db.add('items', { id: 1 }), other.add('items', { id: 2 })]);
  await Promise.all([db.reset(), other.reset()]);
  await db.add('items', { id: 3 });
  expect(await other.getAll('items')).toMatchObject([{ id: 3 }]);
});

it('stores no reply that was under way', async () => {
  const { db, backend } = startService();
  backend.put('items', { id: 'previous user' });
  const release = backend.hold();
  await until(() => expect(backend.calls).toHaveLength(1));
  await db.reset();
  release();
  await db.add('items', { id: 1 });
  expect(await db.getAll('items')).toMatchObject([{ id: 1 }]);
});

it('calls blocked, and waits, while another connection stays open', async () => {
  const blocked = jest.fn();
  const { db, config } = startService({ blocked });
  await db.add('items', { id: 1 });
  const stubborn = await openDB(config.name);
  const reset = record(db.reset());
  await until(() => expect(blocked).toHaveBeenCalledWith(1, null, expect.anything()));
  expect(reset.end).toBeUndefined();
  stubborn.close();
  expect(await db.getAll('items')).toEqual([]);
});

it('recovers from a database that could not be opened', async () => {
  const reported = jest.spyOn(console, 'error').mockImplementation(() => {});
  const { db, config } = startService();
  await db.close();
  (await openDB(config.name, 2)).close();
  const outdated = serviceOf(config);
  await expect(outdated.getAll('items')).rejects.toMatchObject({ name: 'VersionError' });
  await outdated.reset();
  expect(await outdated.getAll('items')).toEqual([]);
  reported.mockRestore();
});

it('is not taken for a plain delete, which closes the service', async () => {
  const blocking = jest.fn();
  const { db, config } = startService({ blocking });
  await db.add('items', { id: 1 });
  await deleteDB(config.name);
  expect([await stateOf(db), blocking.mock.calls.length]).toEqual(['closed', 1]);
});
