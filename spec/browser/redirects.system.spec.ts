import { eventually, useTabs } from '../support/browser-tabs.js';

const redirect = (status: number, location: string) => new Response(null, { status, headers: { location } });

describe.each(['chromium', 'webkit'] as const)('redirects in %s', (browser) => {
  const tabs = useTabs(browser);

  test.each([307, 308])('pull, push and the live feed follow a %i redirect', async (status) => {
    const { site } = tabs;
    site.intercept = ({ url }, forward) =>
      url.includes('/moved/') ? redirect(status, url.replace('/moved/', '/api/')) : forward();
    await site.write('POST', '/items', { id: 1, version: 1 });
    const tab = await tabs.open('a');
    await tab.start({ live: true }, '/moved');
    await eventually(tab.items, [{ id: 1 }]);

    await tab.run(async ({ db }) => {
      await db.add('items', { id: 2, label: 'first' });
      await db.put('items', { id: 2, version: 1, label: 'second' });
      await db.delete('items', 1);
    });
    await eventually(site.stored, [{ id: 2, version: 2, label: 'second' }]);
    await eventually(site.liveConnections, 1);
    await site.write('POST', '/items', { id: 3, version: 1 });
    await eventually(tab.items, [{ id: 2 }, { id: 3 }]);
    await tab.shows('status', { state: 'idle', pending: 0 });
    expect(await tab.seen('events')).not.toContainEqual(expect.objectContaining({ type: 'error' }));
  });

  test.each([302, 307])(
    'a %i redirect to an HTML page is neither an acknowledgement nor a page',
    async (status) => {
      const { site } = tabs;
      const tab = await tabs.open('a');
      await tab.start();
      await tab.shows('status', { state: 'idle' });
      site.intercept = () => redirect(status, '/login.html');
      await tab.run(({ db }) => db.add('items', { id: 1 }));
      await tab.shows('status', {
        state: 'error',
        pending: 1,
        lastError: { message: `POST /items was redirected to ${site.url}/login.html` },
      });
      await tab.run(({ sync }) => sync.syncNow());
      expect(await tab.seen('events')).toContainEqual({
        type: 'error',
        error: expect.objectContaining({
          message: expect.stringMatching(/^GET \/items.*answered a web page/),
        }),
      });

      site.intercept = (_request, forward) => forward();
      await eventually(site.stored, [{ id: 1 }]);
      await tab.shows('status', { state: 'idle', pending: 0 });
      expect(await tab.seen('rejected')).toEqual([[]]);
    },
  );
});
