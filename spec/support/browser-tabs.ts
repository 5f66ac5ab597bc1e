import type { Page } from 'puppeteer-core';
import type { App } from './browser-app.js';
import { startSite, type Site } from './browser-site.js';
import { useBrowser, type BrowserName } from './browser.js';
import { until } from './until.js';

export type Tab = ReturnType<typeof tabOf>;

/** Waits until what `read` gives matches: arrays in full, objects in the fields given. */
export const eventually = (read: () => unknown, expected: unknown) =>
  until(async () => {
    const value = await read();
    try {
      expect({ value }).toMatchObject({ value: expected });
    } catch (error) {
      // Asking without a pause would take the processor from the browser.
      await new Promise((resolve) => setTimeout(resolve, 25));
      throw error;
    }
  }, 25_000);

function tabOf(page: Page, evaluate: (code: string) => Promise<any>, close: () => Promise<unknown>) {
  /** Runs a function in the tab. It sees none of the test's variables; arguments and the result travel as JSON. */
  async function run(work: (app: App, ...args: any[]) => unknown, ...args: unknown[]): Promise<any> {
    const call = `(${work})(app, ...${JSON.stringify(args)})`;
    return JSON.parse(await evaluate(`(async () => JSON.stringify([await ${call}]))()`))[0];
  }
  const last = (name: string) => run(({ seen }, name) => seen[name].at(-1), name);

  return {
    page,
    run,
    close,
    seen: (name: string) => run(({ seen }, name) => seen[name], name),
    /** Waits until the latest value of a recorded stream matches. */
    shows: (name: string, expected: unknown) => eventually(() => last(name), expected),
    put: (value: object) => run(({ db }, value) => db.put('items', value), value),
    items: () => run(({ db }) => db.getAll('items')),
    /** Opens the database and starts sync. */
    start: (options: object = {}, baseUrl = '/api') =>
      run(
        async (app, options, baseUrl) => {
          if (!app.db) await app.open();
          app.manage(options, baseUrl);
          app.sync.start();
        },
        options,
        baseUrl,
      ),
  };
}

const inWorker = (page: Page) => (code: string) =>
  page.evaluate(
    (code) =>
      new Promise((resolve, reject) => {
        const { port1, port2 } = new MessageChannel();
        port1.onmessage = ({ data }) => (data.error ? reject(new Error(data.error)) : resolve(data.value));
        ((globalThis as any).worker ??= new Worker('/app.js')).postMessage(code, [port2]);
      }),
    code,
  );

/** A browser for the enclosing `describe`, and a new site for each test. */
export function useTabs(browserName: BrowserName) {
  const profile = useBrowser(browserName);
  let site: Site;
  beforeEach(async () => void (site = await startSite()));
  afterEach(() => site.close());

  async function open(name: string, { worker = false, locks = true } = {}): Promise<Tab> {
    const page = await profile.newPage();
    await page.goto(site.url);
    const tab = worker
      ? tabOf(page, inWorker(page), () => page.evaluate('worker.terminate()'))
      : tabOf(
          page,
          (code) => page.evaluate(code),
          () => profile.closePage(page),
        );
    await tab.run((app, name) => (app.name = name), name);
    if (!locks) await tab.run((app) => app.removeWebLocks());
    return tab;
  }

  return {
    open,
    errors: profile.errors,
    get site() {
      return site;
    },
    /** Two syncing tabs at rest: `a` leads, `b` follows. */
    async pair(options: object = {}, { locks = true } = {}) {
      const [a, b] = [await open('a', { locks }), await open('b', { locks })];
      for (const tab of [a, b]) {
        await tab.start(options);
        await tab.shows('status', { state: 'idle', lastSyncAt: expect.any(Number) });
      }
      return { a, b, site };
    },
  };
}
