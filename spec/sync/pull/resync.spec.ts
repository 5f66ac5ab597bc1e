import { watchAll } from '../../../lib/index.js';
import { json, scenario, type Rig } from '../../support/sync-rig.js';

const many = (count) => Array.from({ length: count }, (_, i) => ({ id: i + 1 }));

/** Lets the backend list only the documents that pass, without tombstones for the others. */
function listOnly({ backend }: Rig, isListed: (document, query) => boolean) {
  backend.intercept = async ({ method, query }, handle) => {
    if (method !== 'GET') return undefined;
    const { data, hasMore } = await handle().json();
    return json(200, { data: data.filter((document) => isListed(document, query)), hasMore });
  };
}

it(
  'brings older documents, removes unlisted ones, never shows an empty store, and pushes nothing',
  scenario(async (rig) => {
    const { db, sync, backend, pulled } = rig;
    listOnly(rig, ({ id }) => id !== 1);
    await pulled(...many(3));
    const shown: string[] = [];
    watchAll(db, 'items').subscribe((rows) => shown.push(rows.map(({ id }) => id).join()));
    listOnly(rig, ({ id }) => id !== 2);
    expect(await sync.resync('items')).toMatchObject({ state: 'idle' });
    expect([shown, backend.pushes()]).toEqual([['2,3', '1,2,3', '1,3'], []]);
    await sync.syncNow();
    expect(backend.polls().at(-1).query.get('after')).toBe('3');
  }),
);

it(
  "keeps rows that are pending, that were acknowledged during it, or that are the app's own",
  scenario(async ({ db, sync, backend, sleep }) => {
    await db.transaction('items', 'readwrite', { track: false }).store.put({ id: 'default' });
    await db.add('items', { id: 'pending' });
    await db.add('items', { id: 'acknowledged' });
    backend.intercept = (request) => {
      const { body } = request;
      if (request === backend.polls()[0])
        return sleep(500).then(() => json(200, { data: [], hasMore: false }));
      return body?.id === 'pending' ? json(500) : undefined;
    };
    await sync.resync();
    expect(await db.getAllKeys('items')).toEqual(['acknowledged', 'default', 'pending']);
  }),
);

it(
  'removes an unlisted row once its pending change is refused',
  scenario(async (rig) => {
    const { db, sync, backend, pulled, edit } = rig;
    await pulled({ id: 1 });
    await edit(1, { title: 'mine' });
    let status = 500;
    backend.intercept = ({ method }) =>
      method === 'GET' ? json(200, { data: [], hasMore: false }) : json(status);
    await sync.resync();
    expect(await db.count('items')).toBe(1);
    status = 403;
    await sync.syncNow();
    expect([await db.count('items'), (await rig.rejected()).length]).toEqual([0, 1]);
  }),
);

it(
  'does not bring an unlisted document back when its pending delete is refused',
  scenario(async (rig) => {
    const { db, sync, backend, pulled } = rig;
    await pulled({ id: 1 }, { id: 2 });
    await db.clear('items');
    listOnly(rig, ({ id }) => id === 2);
    const listing = backend.intercept;
    let status = 500;
    backend.intercept = (request, handle) =>
      request.method === 'GET' ? listing(request, handle) : json(status);
    await sync.resync();
    status = 403;
    await sync.syncNow();
    expect([await db.getAllKeys('items'), (await rig.rejected()).length]).toEqual([[2], 2]);
  }),
);

it(
  'does not bring back an unlisted document that was pulled while its delete was pending',
  scenario(async (rig) => {
    const { db, sync, backend } = rig;
    backend.write('items', { id: 1 });
    await db.delete('items', 1);
    backend.intercept = ({ method }) => (method === 'GET' ? undefined : json(500));
    await sync.syncNow();
    let status = 500;
    backend.intercept = ({ method }) =>
      method === 'GET' ? json(200, { data: [], hasMore: false }) : json(status);
    await sync.resync();
    status = 403;
    await sync.syncNow();
    expect([await db.getAllKeys('items'), (await rig.rejected()).length]).toEqual([[], 1]);
  }),
);

it(
  'removes nothing when it fails, and goes on in another tab from where it was',
  scenario(async (rig) => {
    const { db, sync, backend, pulled, newTab } = rig;
    await pulled(...many(250));
    listOnly(rig, ({ id }) => id !== 7);
    const listing = backend.intercept;
    backend.intercept = (request, handle) =>
      request.query.get('after') === '200' ? json(500) : listing(request, handle);
    expect([(await sync.resync()).state, await db.count('items')]).toEqual(['error', 250]);

    backend.intercept = listing;
    backend.log.length = 0;
    await (await newTab()).sync.syncNow();
    expect(backend.polls()[0].query.get('after')).toBe('200');
    expect([await db.count('items'), await db.get('items', 7)]).toEqual([249, undefined]);
  }),
);

it(
  'begins again if it is asked for while one is under way',
  scenario(async ({ db, sync, backend, pulled, sleep }) => {
    await pulled(...many(250));
    backend.latency = () => 100;
    const first = sync.resync();
    await sleep(250);
    await Promise.all([first, sync.resync()]);
    expect(await db.count('items')).toBe(250);
    expect(backend.polls().filter(({ query }) => !query.has('after'))).toHaveLength(2);
  }),
);

it(
  'starts by itself when params change, and only then',
  scenario(async (rig) => {
    const { db, backend, newTab } = rig;
    for (const [id, site] of [
      [1, 'a'],
      [2, 'b'],
      [3, 'c'],
    ])
      backend.write('items', { id, site });
    listOnly(rig, ({ site }, query) => !query.has('site') || query.getAll('site').includes(site));
    async function keysWith(params) {
      await (await newTab({ stores: { items: { params } } })).sync.syncNow();
      return db.getAllKeys('items');
    }
    expect(await keysWith({ site: 'c' })).toEqual([3]);
    expect(await keysWith({ site: ['a', 'b'], open: true })).toEqual([1, 2]);
    backend.log.length = 0;
    await keysWith({ open: true, site: ['a', 'b'] });
    expect(backend.polls().every(({ query }) => query.has('after'))).toBe(true);
    expect(await keysWith(undefined)).toEqual([1, 2, 3]);
  }),
);

it(
  'refuses a store that is not pulled',
  scenario(async ({ sync }) => {
    await expect(sync.resync('typo')).rejects.toThrow('"typo" is no store that is pulled. Those are: items');
  }),
);

it(
  'narrows the feed by params too',
  scenario(
    async ({ backend, run }) => {
      await run();
      expect(`${backend.log.find(({ store }) => store === '_live').query}`).toBe(
        'items.realm=a&items.realm=b+c',
      );
    },
    { live: true, stores: { items: { params: { realm: ['a', 'b c'] } } } },
  ),
);
