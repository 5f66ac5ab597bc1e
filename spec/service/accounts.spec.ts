import { firstValueFrom } from 'rxjs';
import { until } from '../support/until.js';
import { record, serviceOf, startService } from './support.js';

function signedInAs(name: string | undefined) {
  const user = { name };
  return { user, ...startService({ sync: { currentAccount: () => user.name } }) };
}

it("keeps one user's unsent change from the next, and sends it when its owner is back", async () => {
  const { user, db, backend } = signedInAs('ann');
  const items = record(db.watchAll('items'));
  await db.whenPulled();
  await db.stop();
  await db.add('items', { id: 1 });

  user.name = 'bob';
  expect(await db.syncNow()).toMatchObject({ state: 'error', pending: 1 });
  expect(backend.getAll('items')).toEqual([]);

  user.name = 'ann';
  db.start();
  await db.whenPushed('items', 1);
  await until(() => expect(items.values.at(-1)).toEqual(backend.getAll('items')));
});

it('gives the empty database to whoever signs in after a reset', async () => {
  const { user, db, config } = signedInAs('ann');
  await db.whenPulled();
  const other = serviceOf(config);
  await other.getAll('items');
  await db.reset();
  await other.getAll('items');
  const pulled = db.whenPulled();
  user.name = 'bob';
  db.start();
  await Promise.all([pulled, other.close()]);
  await db.close();

  const as = (account: string) =>
    serviceOf({ ...config, sync: { ...config.sync, currentAccount: undefined, account, autoStart: false } });
  expect((await as('bob').syncNow()).lastError).toBeUndefined();
  expect((await as('ann').syncNow()).state).toBe('error');
});

it('leaves no claim of a fixed account on the database that a reset makes', async () => {
  const { db, config } = startService({ sync: { account: 'ann' } });
  await db.whenPulled();
  await db.reset();
  await db.close();
  const next = serviceOf({ ...config, sync: { ...config.sync, account: 'bob' } });
  expect((await next.syncNow()).lastError).toBeUndefined();
});

it('does not sync while nobody is signed in', async () => {
  const { user, db, backend } = signedInAs(undefined);
  await db.add('items', { id: 1 });
  await expect(db.start()).rejects.toThrow('currentAccount() gives nobody');
  expect([(await firstValueFrom<any>(db.status$)).state, backend.calls]).toEqual(['stopped', []]);
  const pushed = db.whenPushed('items', 1);
  user.name = 'ann';
  db.start();
  await pushed;
  expect(backend.getAll('items')).toMatchObject([{ id: 1 }]);
});

it('refuses two sources of the account', () => {
  const sync = { account: 'ann', currentAccount: () => 'ann' };
  expect(() => startService({ sync })).toThrow('account or currentAccount, not both');
});
