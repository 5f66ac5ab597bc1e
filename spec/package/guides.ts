import { cpSync, existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Page } from 'puppeteer-core';
import { read } from '../docs/pages.js';
import { useBrowser } from '../support/browser.js';
import { eventually } from '../support/browser-tabs.js';
import { createReader } from './reader.js';

async function add(page: Page, title: string) {
  await page.type('[name=todo]', title);
  await page.keyboard.press('Enter');
}

const tickFirst = (page: Page) => page.locator('li input').click();

/** Waits for the list, with ticked items as `✓ title`, and the status line. */
const shows = (page: Page, items: string[], status = 'idle, 0 unsent') =>
  eventually(
    () =>
      page.evaluate(() => ({
        items: [...document.querySelectorAll('li')].map(
          (item) => (item.querySelector('input')!.checked ? '✓ ' : '') + item.textContent,
        ),
        status: document.querySelector('output')!.value,
      })),
    { items, status },
  );

/** Follows the guides that have commands, from an empty folder, with two Chromium profiles. */
export function itFollowsTheGuides(folder: string, tarball: () => string) {
  const browsers = [useBrowser('chromium'), useBrowser('chromium')];
  let reader: Awaited<ReturnType<typeof createReader>>;

  beforeAll(async () => {
    reader = await createReader(folder, read('docs/getting-started.md'));
    cpSync(tarball(), join(folder, basename(tarball())));
    await reader.follow('1. Install');
  });
  afterAll(() => reader?.close());

  it('serves only a caller with a token, and makes a backup', async () => {
    const operator = await createReader(folder, read('docs/guides/running-the-server.md'));
    try {
      await operator.follow('# Running the server');
      expect((await fetch(`${operator.urlOf(4000)}/todos`)).status).toBe(401);
      expect(existsSync(join(folder, 'monday.sqlite'))).toBe(true);
    } finally {
      await operator.close();
    }
  });

  it('works offline and syncs two browsers, with the server and then with json-server', async () => {
    await reader.follow('2. Write the list');

    await reader.follow('3. Sync two browsers');
    const pages = await Promise.all(browsers.map((browser) => browser.newPage()));
    const [one, other] = pages;
    const inBoth = (step: (page: Page) => Promise<unknown>) => Promise.all(pages.map(step));
    await inBoth((page) => page.goto(reader.urlOf(8000)));
    await add(one, 'Buy milk');
    await inBoth((page) => shows(page, ['Buy milk']));
    await inBoth((page) => page.evaluate('navigator.serviceWorker.ready.then(() => {})'));

    await reader.follow('4. Go offline');
    await reader.stop('esbuild', 'synclane');
    await tickFirst(one);
    await add(other, 'Call Ann');
    const eachShowsItsOwnEdit = async () => {
      await shows(one, ['✓ Buy milk'], 'offline, 1 unsent');
      await shows(other, ['Buy milk', 'Call Ann'], 'offline, 1 unsent');
    };
    await eachShowsItsOwnEdit();
    await inBoth((page) => page.reload());
    await eachShowsItsOwnEdit();
    await reader.restart('esbuild', 'synclane');
    await inBoth((page) => shows(page, ['✓ Buy milk', 'Call Ann']));

    await reader.stop('synclane');
    await reader.follow('5. Use an existing API');
    await inBoth((page) => page.reload());
    await inBoth((page) => shows(page, ['Water the plants']));
    await reader.stop('json-server');
    await tickFirst(one);
    await add(other, 'Pay rent');
    await shows(one, ['✓ Water the plants'], 'offline, 1 unsent');
    await shows(other, ['Pay rent', 'Water the plants'], 'offline, 1 unsent');
    await reader.restart('json-server');
    await inBoth((page) => shows(page, ['Pay rent', '✓ Water the plants']));
    expect(JSON.parse(readFileSync(join(folder, 'db.json'), 'utf8')).todos).toEqual([
      { id: 1, title: 'Water the plants', done: true },
      { id: 2, title: 'Pay rent', done: false },
    ]);

    expect([...reader.unread]).toEqual([]);
  });
}
