import { eventually, useTabs, type Tab } from '../support/browser-tabs.js';
import { BROWSERS } from '../support/browser.js';

const SIZE = 3_000_000;

/** Adds a photo to a new document, and gives its reference. */
const attach = (tab: Tab, id: number, type = 'image/jpeg') =>
  tab.run(
    async ({ db, files }, id, size, type) => {
      const bytes = Uint8Array.from({ length: size }, (_, i) => i % 251);
      const photo = await files.add(new File([bytes], 'roof.jpg', { type }));
      await db.add('items', { id, photo });
      return photo;
    },
    id,
    SIZE,
    type,
  );

const isWhole = (tab: Tab, photo: object) =>
  tab.run(
    async ({ files }, photo, size) => {
      const bytes = new Uint8Array(await (await files.get(photo)).arrayBuffer());
      return bytes.length === size && bytes.every((byte, i) => byte === i % 251);
    },
    photo,
    SIZE,
  );

describe.each(BROWSERS)('attachments in %s', (browser) => {
  const tabs = useTabs(browser);

  async function open(name: string, { worker = false, options = {} } = {}) {
    const tab = await tabs.open(name, { worker });
    await tab.run(async (app) => {
      await app.open();
      app.files = app.attachments.createAttachments(app.db);
      app.record('progress', app.files.progress$);
    });
    await tab.start(options);
    await tab.shows('status', { state: 'idle' });
    return tab;
  }

  test.each(['page', 'worker'])(
    "a %s uploads another tab's file, and both see its progress",
    async (kind) => {
      const { site } = tabs;
      const [leader, follower] = [await open('a', { worker: kind === 'worker' }), await open('b')];
      let answer!: () => void;
      const answered = new Promise<void>((resolve) => (answer = resolve));
      site.intercept = async (request, forward) => {
        const response = await forward();
        if (request.method === 'PUT') await answered;
        return response;
      };

      const photo = await attach(follower, 1);
      const id = photo.$attachment;
      for (const tab of [leader, follower]) {
        await tab.shows('progress', [{ id, direction: 'upload', total: SIZE }]);
        await eventually(() => tab.run(({ seen }) => seen.progress.at(-1)[0].loaded > 0), true);
      }
      await follower.shows('status', { state: 'syncing', pending: 1 });
      answer();
      await eventually(site.stored, [{ id: 1, photo }]);
      await follower.shows('progress', []);
      expect(site.writes()).toEqual([`a PUT /api/_attachments/${id}`, 'a POST /api/items']);

      // The device forgets the file, so what it reads now is what the server has.
      await follower.run(({ sync }) => sync.clear());
      expect(await isWhole(leader, photo)).toBe(true);
      site.setReachable(false);
      expect(await isWhole(follower, photo)).toBe(true);
    },
  );

  test('a download that breaks off is not kept', async () => {
    const { site } = tabs;
    const tab = await open('a');
    const photo = await attach(tab, 1);
    await tab.run(({ sync }) => sync.whenPushed('items', 1).then(() => sync.clear()));
    site.intercept = () => new Response(new Uint8Array(SIZE / 2));
    await expect(isWhole(tab, photo)).rejects.toThrow(`has ${SIZE / 2} bytes, not ${SIZE}`);
    site.intercept = (_request, forward) => forward();
    expect(await isWhole(tab, photo)).toBe(true);
  });

  test('an upload that is redirected to a page is tried again', async () => {
    const { site } = tabs;
    const tab = await open('a');
    site.intercept = async (request) => {
      await request.arrayBuffer();
      return new Response(null, { status: 303, headers: { location: '/login.html' } });
    };
    await attach(tab, 1);
    await tab.shows('status', {
      state: 'error',
      lastError: { message: expect.stringContaining('a web page') },
    });
    site.intercept = (_request, forward) => forward();
    await eventually(site.stored, [{ id: 1 }]);
  });

  test.each([
    ['image/jpeg', 'image/jpeg'],
    ['text/html', 'application/octet-stream'],
  ])('the object URL of %s gives %s, until it is unsubscribed', async (type, served) => {
    const tab = await open('a');
    const result = await tab.run(
      async ({ files }, photo) => {
        let subscription: any;
        const url = await new Promise<string>(
          (resolve) => (subscription = files.url$(photo).subscribe(resolve)),
        );
        const { type, size } = await (await fetch(url)).blob();
        subscription.unsubscribe();
        return { type, size, afterwards: await fetch(url).catch(() => 'revoked') };
      },
      await attach(tab, 1, type),
    );
    expect(result).toEqual({ type: served, size: SIZE, afterwards: 'revoked' });
  });

  test.each(['page', 'worker'])(
    'a Blob in a row fares as with idb in a %s, and nothing hangs',
    async (kind) => {
      const tab = await tabs.open('a', { worker: kind === 'worker' });
      const [withIdb, withSynclane, databases] = await tab.run(async ({ idb, synclane }) => {
        const outcomeOf = (promise) =>
          promise.then(
            () => 'stored',
            (error) => error.name,
          );
        async function tryWith({ openDB }, name) {
          const db = await openDB(name, 1, {
            upgrade: (db) => db.createObjectStore('items', { keyPath: 'id' }),
          });
          const photos = [{ blob: new Blob(['roof']) }];
          const alone = await outcomeOf(db.put('items', { id: 1, photos }));
          const tx = db.transaction('items', 'readwrite');
          await tx.store.put({ id: 2 });
          const second = await Promise.all([tx.store.add({ id: 3, photos }), tx.done].map(outcomeOf));
          await db.put('items', { id: 4 });
          return { alone, second, keys: await db.getAllKeys('items') };
        }
        const results = [await tryWith(idb, 'idb'), await tryWith(synclane, 'synclane')];
        return [...results, (await indexedDB.databases()).map(({ name }) => name).sort()];
      });
      expect(withIdb.alone).toBe(browser === 'webkit' ? 'UnknownError' : 'stored');
      expect(withSynclane).toEqual(withIdb);
      expect(databases).toEqual(['idb', 'synclane']);
    },
  );

  test('a Blob that the browser would refuse is never sent, as an abort may come too late', async () => {
    const tab = await tabs.open('a');
    const blobsSent = await tab.run(async (app) => {
      await app.open();
      let count = 0;
      const { put } = IDBObjectStore.prototype;
      IDBObjectStore.prototype.put = function (value, key) {
        if (this.name === 'items' && value.photo instanceof Blob) count++;
        return put.call(this, value, key);
      };
      await app.db.put('items', { id: 1, photo: new Blob(['roof']) }).catch(() => {});
      return count;
    });
    expect(blobsSent).toBe(browser === 'webkit' ? 0 : 1);
  });
});
