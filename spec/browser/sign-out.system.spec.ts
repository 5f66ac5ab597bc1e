import type { App } from '../support/browser-app.js';
import { eventually, useTabs, type Tab } from '../support/browser-tabs.js';

/** The recipe's first step, which changes nothing: what signing out now would lose. */
async function unsent({ sync, firstValueFrom }: App) {
  const { pending } = await firstValueFrom<any>(sync.status$);
  const rejected = await firstValueFrom<any>(sync.rejected$);
  return { pending, rejected: rejected.length };
}

/** Every tab must open the database with `blocking: () => db.close()`. */
async function deleteDatabase({ db, sync, synclane }: App) {
  sync.stop();
  await fetch('/api/sign-out', { method: 'POST' });
  db.close();
  await synclane.deleteDB(db.name);
}

async function emptyStores({ db, sync }: App) {
  sync.stop();
  // Before `clear()`: another tab goes on syncing, and would pull the old account's rows again.
  await fetch('/api/sign-out', { method: 'POST' });
  await sync.clear();
  const stores = ['items', 'totals'];
  const tx = db.transaction(stores, 'readwrite', { track: false });
  await Promise.all([...stores.map((name) => tx.objectStore(name).clear()), tx.done]);
}

const open = (tab: Tab) => tab.run((app) => app.open(1, { blocking: () => app.db.close() }));

describe.each(['chromium', 'webkit'] as const)('sign-out in %s', (browser) => {
  const tabs = useTabs(browser);

  describe.each([
    ['deleting the database', deleteDatabase],
    ['emptying the stores', emptyStores],
  ])('signing out by %s', (_name, signOut) => {
    test.each(['leads', 'follows'])('leaves nothing of the account, from a tab that %s', async (role) => {
      const { site } = tabs;
      site.account = 'old';
      site.intercept = (request, forward) => {
        if (!request.url.endsWith('/sign-out')) return forward();
        site.account = undefined;
        return new Response(null, { status: 204 });
      };
      await site.write('POST', '/items', { id: 'old pulled', version: 1 });
      const [a, b] = [await tabs.open('a'), await tabs.open('b')];
      for (const tab of [a, b]) {
        await open(tab);
        await tab.start({ live: true });
        await tab.shows('status', { state: 'idle' });
      }
      const [tab, other] = role === 'leads' ? [a, b] : [b, a];
      await tab.run(({ db }) => db.put('totals', 'old local', 'sum'));
      site.refused.add('old rejected');
      await tab.run(({ db }) => db.add('items', { id: 'old rejected' }));
      await tab.shows('rejected', [{ key: 'old rejected' }]);

      // An acknowledgement and a page are under way.
      const replies = [site.hold('POST /api/items'), site.hold('GET /api/items')];
      await tab.run(({ db }) => db.add('items', { id: 'old pending' }));
      await replies[0].reached;
      await site.write('POST', '/items', { id: 'old late', version: 1 });
      await other.run(({ sync }) => void sync.syncNow().catch(() => {}));
      await replies[1].reached;

      expect(await tab.run(unsent)).toEqual({ pending: 1, rejected: 1 });
      await tab.run(signOut);
      for (const reply of replies) reply.release();
      if (signOut === deleteDatabase) {
        await other.shows('status', 'complete');
        await open(tab);
      } else {
        await other.shows('status', { state: 'unauthorized', pending: 0 });
        await other.shows('rejected', []);
      }
      await eventually(site.liveConnections, 0);
      const { _local_offsets, ...stores } = await tab.run((app) => app.dump());
      expect(stores).toEqual({ items: [], totals: [], _local_changes: [] });
      // These say nothing about an account: a new leader writes the last three as it starts.
      expect(
        _local_offsets.filter(
          ([key]: any) => !['format-undecided', 'marked', 'aged', 'leader', 'push'].includes(`${key}`),
        ),
      ).toEqual([]);

      site.account = 'new';
      await site.write('POST', '/items', { id: 'new', version: 1 });
      await tab.start();
      await eventually(tab.items, [{ id: 'new' }]);
      expect(JSON.stringify(await tab.run((app) => app.dump()))).not.toContain('old ');
      expect(await site.stored()).toMatchObject([{ id: 'new' }]);
    });
  });
});
