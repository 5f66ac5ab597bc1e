import { eventually, useTabs } from '../support/browser-tabs.js';
import { BROWSERS } from '../support/browser.js';

describe.each(BROWSERS)('%s', (browser) => {
  const tabs = useTabs(browser);

  test('an upgrade that renames, rewrites and deletes stores loses no pending change', async () => {
    const tab = await tabs.open('a');
    const storeNames = await tab.run(async (app) => {
      await app.open();
      await app.db.add('items', { id: 1, name: 'milk' });
      app.db.close();
      await app.open(2, {
        async upgrade(db, _from, _to, tx) {
          tx.objectStore('items').name = 'old';
          const rows = await tx.objectStore('old').getAll();
          for (const name of [...db.objectStoreNames]) db.deleteObjectStore(name);
          const items = db.createObjectStore('items', { keyPath: 'id' });
          for (const { name, ...row } of rows) items.put({ ...row, title: name });
        },
      });
      app.manage();
      app.sync.start();
      return [...app.db.objectStoreNames];
    });
    expect(storeNames).toEqual(['_local_changes', '_local_offsets', 'items']);
    await eventually(tabs.site.stored, [{ id: 1, title: 'milk' }]);
    expect(tabs.site.writes()).toEqual(['a POST /api/items', 'a PUT /api/items/1']);
  });
});
