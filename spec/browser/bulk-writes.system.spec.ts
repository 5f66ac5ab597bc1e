import { eventually, useTabs } from '../support/browser-tabs.js';
import { BROWSERS } from '../support/browser.js';

describe.each(BROWSERS)('%s', (browser) => {
  const tabs = useTabs(browser);

  test("another tab pushes a closed tab's bulk write once, and an edit behind it", async () => {
    const writer = await tabs.open('a');
    const records = await writer.run(async (app) => {
      await app.open();
      const { store, done } = app.db.transaction('items', 'readwrite');
      await Promise.all([...Array.from({ length: 100 }, (_, id) => store.add({ id })), done]);
      await app.db.put('items', { ...(await app.db.get('items', 50)), edited: true });
      const count = await app.db.count('_local_changes');
      app.db.close();
      return count;
    });
    expect(records).toBe(101 - 2 * 32);

    const pusher = await tabs.open('b');
    await pusher.run(async (app) => {
      await app.open();
      app.manage();
      app.sync.start();
    });
    await eventually(() => tabs.site.writes().length, 101);
    await pusher.shows('status', { state: 'idle', pending: 0 });
    const stored = await tabs.site.stored();
    expect([stored.length, stored.find(({ id }) => id === 50)]).toMatchObject([100, { edited: true }]);
  });
});
