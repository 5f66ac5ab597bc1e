import 'fake-indexeddb/auto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { firstValueFrom } from 'rxjs';
import * as current from '../../lib/index.js';
import { createMemoryBackend } from '../../lib/testing/index.js';
import { creating, uniqueName } from '../support/database.js';
import { until } from '../support/until.js';

/** Made at commit 4a1acb0 by: npx esbuild lib/index.ts --bundle --packages=external --format=cjs | gzip -9n */
function loadReleased(): typeof current {
  const code = gunzipSync(readFileSync(join(__dirname, 'fixtures/client-0.1.0.cjs.gz'))).toString();
  const module = { exports: {} as any };
  new Function('module', 'require', code)(module, require);
  return module.exports;
}

const released = loadReleased();

it.each([
  ['the released tab', 'the new one', released, current],
  ['the new tab', 'the released one', current, released],
])('what %s leaves half done, %s finishes', async (_first, _second, ...libraries) => {
  const backend = createMemoryBackend();
  const name = uniqueName();
  const [first, second] = await Promise.all(
    libraries.map(async ({ openDB, SyncManager }) => {
      const db = await openDB<any>(name, 1, { upgrade: creating({ items: { keyPath: 'id' } }) });
      const conflict = ({ base, local, remote }) => ({
        ...remote,
        count: remote.count + local.count - base.count,
      });
      return {
        db,
        sync: new SyncManager(db, backend.url, {
          fetch: backend.fetch,
          conflict,
          coalesce: true,
          retry: { min: 10 },
        }),
      };
    }),
  );
  const count = async ({ db }, id) =>
    db.put('items', { ...(await db.get('items', id)), count: (await db.get('items', id)).count + 1 });
  for (const id of [1, 2, 3]) backend.put('items', { id, count: 0 });
  await first.sync.syncNow();

  // It leaves a resolved conflict with an edit behind it, a held copy, a create that was sent, and a rejected change.
  backend.put('items', { id: 1, count: 10 });
  const ends = [
    backend.fail(503, { when: ({ key, value }: any) => key === '1' && value?.count > 10 }),
    backend.fail('lost-reply', { when: { operation: 'add' } }),
    backend.fail(403, { when: { operation: 'put', key: 2 } }),
  ];
  for (const id of [2, 1]) await count(second, id);
  await second.db.add('items', { id: 4, count: 0 });
  await first.sync.syncNow();
  await count(first, 1);
  await first.db.delete('items', 3);
  ends.forEach((end) => end());

  const [rejected] = await firstValueFrom(second.sync.rejected$);
  await second.sync.retryRejected(rejected.id);
  second.sync.start();
  await until(async () =>
    expect(await firstValueFrom(first.sync.status$)).toMatchObject({ state: 'idle', pending: 0 }),
  );
  const stored = backend.getAll('items').sort((a, b) => a.id - b.id);
  expect(stored.map(({ id, count }) => `${id}=${count}`)).toEqual(['1=12', '2=1', '4=0']);
  expect([await first.db.getAll('items'), await firstValueFrom(first.sync.rejected$)]).toEqual([stored, []]);
  for (const { db } of [first, second]) db.close();
});

describe('a bulk write', () => {
  const ids = Array.from({ length: 200 }, (_, id) => id);
  const open = ({ openDB }, name, version = 1) =>
    openDB(name, version, { upgrade: version === 1 ? creating({ items: { keyPath: 'id' } }) : undefined });
  const packsIn = (db) => db.count('_local_offsets', IDBKeyRange.bound(['pack'], ['pack', []]));

  async function addAll(db, from = 0) {
    const { store, done } = db.transaction('items', 'readwrite');
    await Promise.all([...ids.map((id) => store.add({ id: from + id })), done]);
  }

  async function pushedBy({ SyncManager }, db) {
    const backend = createMemoryBackend();
    await new SyncManager(db, backend.url, { fetch: backend.fetch }).syncNow();
    db.close();
    return backend.getAll('items').length;
  }

  it.each([
    ['made', released, current],
    ['opened', current, released],
  ])('is not packed in a database that the released tab has %s', async (_, maker, opener) => {
    const name = uniqueName();
    const tabs = [await open(maker, name), await open(opener, name)];
    const [oldTab, newTab] = maker === released ? tabs : tabs.reverse();
    await addAll(newTab);
    expect(await packsIn(newTab)).toBe(0);
    newTab.close();
    expect(await pushedBy(released, oldTab)).toBe(200);
  });

  it('is packed after an upgrade, behind what the released tab left', async () => {
    const oldTab = await open(released, uniqueName());
    await addAll(oldTab);
    oldTab.close();
    const newTab = await open(current, oldTab.name, 2);
    await addAll(newTab, 200);
    expect(await packsIn(newTab)).toBeGreaterThan(0);
    expect(await pushedBy(current, newTab)).toBe(400);
  });

  it('keeps the released tab out once it is packed, until an upgrade has unpacked it', async () => {
    const newTab = await open(current, uniqueName());
    await addAll(newTab);
    newTab.close();
    await expect(open(released, newTab.name)).rejects.toThrow('has format 2');
    (await open(current, newTab.name, 2)).close();
    expect(await pushedBy(released, await open(released, newTab.name, 2))).toBe(200);
  });
});
