import { createAttachments } from '../../lib/attachments/index.js';
import { json } from '../support/sync-rig.js';
import { DAY, fileScenario } from './support.js';

/** Opens the files again so much later, as the next visit does. */
async function revisit({ db, time, sleep }, after: number) {
  const scheduler = { ...time.scheduler, now: () => time.now() + after };
  const files = createAttachments(db, { scheduler });
  await sleep(10);
  return files;
}

it(
  'evicts the least recently used beyond cacheBytes, and downloads them again',
  fileScenario(
    async ({ files, remoteFile, held, sleep, textOf }) => {
      for (const text of ['aa', 'bb', 'aa', 'cc']) await files.get(remoteFile(text)).then(() => sleep(10));
      expect(await held()).toEqual(['aa', 'cc']);
      expect(await textOf(remoteFile('bb'))).toBe('bb');
    },
    { files: { cacheBytes: 5 } },
  ),
);

it(
  'evicts no file that a pending or rejected change needs, until that is settled',
  fileScenario(
    async ({ attach, add, backend, run, held, sync, rejected, routes }) => {
      backend.intercept = ({ body }) => body && json(body.id === 1 ? 403 : 503);
      const [refused, pending, unused] = [await attach(1), await attach(2), await add('unused')];
      const holds = async (...photos) =>
        expect(new Set(await held())).toEqual(new Set(photos.map(({ $attachment }) => $attachment)));
      await run(5000);
      expect(routes.stored.size).toBe(2);
      await holds(refused, pending, unused);

      backend.intercept = ({ body }) => (body?.id === 1 ? json(403) : undefined);
      await run(40_000);
      await holds(refused, unused);
      await sync.dismissRejected((await rejected())[0].id);
      await run(2000);
      await holds(unused);
    },
    { files: { cacheBytes: 0 } },
  ),
);

it(
  'frees after a day the files that no document took up, and no others',
  fileScenario(
    async (rig) => {
      const { db, add, attach, held } = rig;
      const [pending, draft] = [await attach(1), await add('draft'), await add('unused')];
      await db.delete('items', 1);
      const tx = db.transaction('drafts', 'readwrite', { track: false });
      for (let key = 0; key < 600; key++) tx.store.put(key < 599 ? {} : new Map([['photo', draft]]), key);
      await tx.done;

      await revisit(rig, DAY - 1000);
      expect(await held()).toHaveLength(3);
      await revisit(rig, DAY);
      expect(new Set(await held())).toEqual(new Set([pending.$attachment, draft.$attachment]));
    },
    { stores: { items: { keyPath: 'id' }, drafts: {} } },
  ),
);

it(
  'frees them also while the app stays open',
  fileScenario(async (rig) => {
    await rig.add('unused');
    await revisit(rig, DAY - 1000);
    await rig.sleep(1000);
    expect(await rig.held()).toEqual([]);
  }),
);

it(
  'rejects a change that refers to a freed file, and forgets that file in the end',
  fileScenario(async (rig) => {
    const { db, add, sync, rejected, backend } = rig;
    const records = () => db.count('_local_offsets', IDBKeyRange.bound(['file'], ['file', []]));
    const photo = await add('roof');
    await revisit(rig, DAY);
    await db.add('items', { id: 1, photo });
    await sync.syncNow();
    const [{ id, cause }] = await rejected();
    expect([cause.reason, backend.pushes()]).toEqual(['unsendable', []]);
    expect(cause.message).toMatch('"roof.txt" was freed');

    await revisit(rig, 40 * DAY);
    expect(await records()).toBe(1);
    await sync.dismissRejected(id);
    await revisit(rig, 40 * DAY);
    expect(await records()).toBe(0);
  }),
);

it(
  'uploads a file again if the backend has had no document with it for a day',
  fileScenario(async (rig) => {
    const { attach, edit, sync, backend, routes, rejected, newTab } = rig;
    backend.intercept = ({ body }) => (body?.id === 1 ? json(403) : undefined);
    const [refused] = [await attach(1), await attach(2)];
    await sync.syncNow();
    backend.intercept = () => undefined;
    routes.stored.clear();

    const later = await newTab({ attachments: await revisit(rig, 2 * DAY), fetch: routes.fetch });
    await later.sync.retryRejected((await rejected())[0].id);
    await edit(2, { note: 'has had its file all along' });
    expect(await later.sync.syncNow()).toMatchObject({ pending: 0 });
    expect([...routes.stored.keys()]).toEqual([refused.$attachment]);
  }),
);
