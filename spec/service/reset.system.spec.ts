import { useTabs, type Tab } from '../support/browser-tabs.js';
import { BROWSERS } from '../support/browser.js';

const openService = (tab: Tab) =>
  tab.run((app) => {
    app.db = app.synclane.createSynclane({
      name: 'app',
      version: 1,
      upgrade: (db) => db.createObjectStore('items', { keyPath: 'id' }),
      sync: { url: '/api', fetchInterval: 600_000, retry: { min: 50, max: 400 } },
    });
    app.record('items', app.db.watchAll('items'));
    app.record('status', app.db.status$);
  });

describe.each(BROWSERS)('reset() in %s', (browser) => {
  const tabs = useTabs(browser);

  test("empties every tab, and the same subscriptions then show the next account's documents", async () => {
    const { site } = tabs;
    site.account = 'old';
    await site.write('POST', '/items', { id: 'old', version: 1 });
    const [leader, follower] = [await tabs.open('a'), await tabs.open('b')];
    for (const tab of [leader, follower]) {
      await openService(tab);
      await tab.shows('items', [{ id: 'old' }]);
    }

    await follower.run(({ db }) => db.reset());
    for (const tab of [leader, follower]) {
      await tab.shows('items', []);
      await tab.shows('status', { state: 'stopped', pending: 0 });
    }

    site.account = 'new';
    await site.write('POST', '/items', { id: 'new', version: 1 });
    await follower.run(({ db }) => db.start());
    for (const tab of [leader, follower]) await tab.shows('items', [{ id: 'new' }]);
  });
});
