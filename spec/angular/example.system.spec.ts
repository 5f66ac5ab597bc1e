import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { request, type Server } from 'node:http';
import { basename, join } from 'node:path';
import express from 'express';
import { install, pack, root, run, SLOW, useFolders } from '../package/support.js';
import { useBrowser, type Profile } from '../support/browser.js';
import { until } from '../support/until.js';
import { exampleDevice, LAPTOP, PHONE } from './example-device.js';

jest.setTimeout(SLOW);

const newFolder = useFolders();
const app = newFolder('app');
const ng = (...args: string[]) => run(app, join(app, 'node_modules/.bin/ng'), args);

beforeAll(async () => {
  const filter = (path: string) => !['node_modules', 'dist', '.angular'].includes(basename(path));
  cpSync(join(root, 'examples/angular'), app, { recursive: true, filter });
  cpSync(join(__dirname, 'probe.ts'), join(app, 'src/probe.ts'));
  const manifest = JSON.parse(readFileSync(join(app, 'package.json'), 'utf8'));
  manifest.dependencies.synclane = `file:${await pack(newFolder('source'))}`;
  writeFileSync(join(app, 'package.json'), JSON.stringify(manifest));
  await install(app);
});

it("passes the example's own spec", async () => {
  expect(await ng('test', '--watch=false')).toMatch(/Tests +\d+ passed/);
});

const profiles = [useBrowser('chromium'), useBrowser('chromium')];

describe.each([
  ['zoneless and prerendered', 'prerendered'],
  ['with zone.js', 'zone'],
])('the Angular example, %s', (_, configuration) => {
  const files = join(app, configuration, 'browser');
  let backend: ChildProcess;
  let backendUrl: string;
  let site: Server;
  let polls: number;
  let logged: string[];

  const afterPolls = (count: number, from = polls) =>
    until(() => expect(polls).toBeGreaterThanOrEqual(from + count), 40_000);

  async function asAda(path: string, init: RequestInit = {}) {
    const headers = { Authorization: 'Bearer Ada', 'Content-Type': 'application/json' };
    return (await fetch(`${backendUrl}/api/inspections/${path}`, { ...init, headers })).json();
  }

  async function visit(profile: Profile, viewport = LAPTOP, query = '') {
    const page = await profile.newPage();
    await page.setViewport(viewport);
    // Angular's ErrorHandler writes to the console.
    page.on('console', (message) => /^ERROR|NG0/.test(message.text()) && logged.push(message.text()));
    page.on('dialog', (dialog) => dialog.accept());
    await page.goto(`http://127.0.0.1:${(site.address() as any).port}/${query}`);
    await page.waitForFunction('globalThis.probe');
    return exampleDevice(page);
  }

  async function signIn(user: string, ...where: Parameters<typeof visit>) {
    const device = await visit(...where);
    await device.press(user);
    await device.shows('nav span', 'Page 1 of 3');
    await device.shows('.state', 'Up to date');
    return device;
  }

  beforeAll(() =>
    ng('build', '-c', configuration, '--browser', 'src/probe.ts', '--output-path', configuration),
  );

  // A new port is a new origin, so each test starts with empty databases.
  beforeEach(async () => {
    backend = spawn(process.execPath, [join(root, 'examples/angular/backend/serve.mjs')], {
      env: { ...process.env, PORT: '0', DB: ':memory:' },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const [printed] = await Promise.race([once(backend.stdout!, 'data'), once(backend, 'exit')]);
    expect(`${printed}`).toMatch('The backend is at');
    backendUrl = /http\S+/.exec(`${printed}`)![0];
    [polls, logged] = [0, []];
    site = express()
      .use(express.static(files))
      .use((asked, reply) => {
        const forwarded = request(new URL(asked.url, backendUrl), {
          method: asked.method,
          headers: asked.headers,
        });
        forwarded.on('response', (answer) => {
          if (asked.path === '/api/sites' && answer.statusCode === 200) polls++;
          answer.pipe(reply.writeHead(answer.statusCode!, answer.headers));
        });
        asked.pipe(forwarded.on('error', () => reply.destroy()));
      })
      .listen(0, '127.0.0.1');
    await once(site, 'listening');
  });

  afterEach(() => {
    site.close().closeAllConnections();
    backend.kill();
    expect(logged).toEqual([]);
  });

  it('shows changes in the zone, becomes stable while it polls and retries, and lets go when destroyed', async () => {
    const ben = await signIn('Ben, inspector', profiles[0], LAPTOP, '?poll');
    const { page } = ben;
    async function becomesStable() {
      await page.evaluate(
        'probe.stable = false; void probe.app.whenStable().then(() => (probe.stable = true))',
      );
      await page.waitForFunction('probe.stable && !probe.zone.hasPendingMacrotasks');
    }

    const body = JSON.stringify({ ...(await asAda('inspection-1')), title: '<b>Theirs</b>', version: 2 });
    await asAda('inspection-1', { method: 'PUT', body });
    await ben.shows('.rows li:first-child strong', '<b>Theirs</b>');
    await afterPolls(2);
    await becomesStable();

    await page.setOfflineMode(true);
    await ben.open(1);
    await ben.fill({ notes: 'Offline' });
    await ben.save();
    await ben.shows('[role=status]', 'Offline. Your changes are safe on this device.');
    await ben.shows('.why', 'Waits for a connection.');
    await becomesStable();
    await page.setOfflineMode(false);
    await until(async () => expect((await asAda('inspection-1')).notes).toBe('Offline'), 40_000);
    // Only zone.js has a zone to be in.
    expect(await page.evaluate('[...new Set(probe.inZone)]')).toEqual([configuration === 'zone']);

    await afterPolls(1);
    await page.evaluate('probe.app.destroy()');
    expect(await page.evaluate('probe.completed')).toBe(true);
    const deletion = `new Promise((resolve) => {
      const request = indexedDB.deleteDatabase('inspections');
      request.onsuccess = () => resolve('deleted');
    })`;
    expect(await page.evaluate(deletion)).toBe('deleted');
    await page.waitForNetworkIdle({ idleTime: 1000 });
  });

  if (configuration !== 'prerendered') return;

  it('is rendered on a server as a list that is loading', () => {
    const html = readFileSync(join(files, 'index.html'), 'utf8');
    expect(html).toMatch('ng-server-context="ssg"');
    expect(html).toMatch('Loading inspections…');
  });

  it('merges the work of an offline phone with that of a laptop, and asks where the two clash', async () => {
    const [ada, ben] = await Promise.all([
      signIn('Ada, supervisor', profiles[0]),
      signIn('Ben, inspector', profiles[1], PHONE),
    ]);
    await ben.page.setOfflineMode(true);
    await ben.open(1);
    await ben.fill({ visited: '2031-03-04', notes: 'Gutter is rusted through.' });
    await ben.mark('Roof and gutters', 'fail');
    const photo = join(newFolder('photos'), 'roof.png');
    writeFileSync(photo, await ben.page.screenshot());
    await (await ben.page.$('input[type=file]'))!.uploadFile(photo);
    await ben.has('form img', 'alt', ['roof.png']);
    await ben.fitsTheScreen('phone-form');
    await ben.save();
    // A second save of the same inspection must not ask twice.
    await ben.open(1);
    await ben.mark('Doors and locks', 'pass');
    await ben.save();
    await ben.open(2);
    await ben.mark('Smoke alarms', 'pass');
    await ben.save();
    await ben.shows('.why', 'Waits for a connection.', 'Waits for a connection.');
    await ben.shows('.tag.waiting', 'Not sent', 'Not sent');
    await ben.fitsTheScreen('phone-offline');

    await ada.open(1);
    await ada.fill({ notes: 'Roofer is booked.' });
    await ada.mark('Emergency exits', 'pass');
    await ada.save();
    await ada.shows('.tag.waiting');
    // This form stays open while the phone's edit of the same inspection comes in.
    await ada.open(2);
    await ada.mark('Emergency exits', 'pass');

    await ben.page.setOfflineMode(false);
    await ben.shows('.conflict tbody :is(th, td)', 'Notes', 'Gutter is rusted through.', 'Roofer is booked.');
    await ada.shows('.rows li:nth-child(2) .tag', '1/4');
    await ada.save();
    await ben.shows('.rows li:nth-child(2) .tag', '2/4');
    await ben.fitsTheScreen('phone-conflict');
    await ben.press('Later');
    await ben.shows('.why', 'Someone else changed the same fields.');
    await ben.page.reload();
    await ben.press('Keep mine');
    await ben.shows('.why');

    await ada.shows('.rows li:first-child .tag', '1 failed', '3/4');
    await ada.fitsTheScreen('laptop-list');
    await ada.open(1);
    await ada.has('[name=visited], [name=notes]', 'value', ['2031-03-04', 'Gutter is rusted through.']);
    await ada.has('form img', 'naturalWidth', [`${PHONE.width}`]);
    await ada.fitsTheScreen('laptop-form');
  });

  it('pages, says why a change was refused, and signs out of every tab', async () => {
    const ben = await signIn('Ben, inspector', profiles[0], PHONE);
    await ben.press('Next');
    await ben.press('Next');
    await ben.shows('nav span', 'Page 3 of 3');
    await ben.press('New inspection');
    await ben.fill({ title: 'Boiler', site: 'mill', due: '2099-12-31' });
    await ben.save();
    await ben.shows(
      '.rows li:last-child :is(time, strong, .site)',
      'Dec 31 2099',
      'Boiler',
      'Alder Mill, Stoneby',
    );
    await ben.open(1);
    await ben.press('Delete');
    await ben.shows('.state, .why', 'Needs a decision', 'Only a supervisor may delete an inspection.');
    await ben.fitsTheScreen('phone-refused');

    const otherTab = await visit(profiles[0]);
    await otherTab.press('Sign out Ben');
    await otherTab.shows('dialog h2', 'Lose 1 unsent change?');
    await otherTab.fitsTheScreen('laptop-sign-out');
    await otherTab.press('Sign out anyway');
    await otherTab.shows('h2', 'Who is inspecting today?');
    await profiles[0].closePage(otherTab.page);
    await ben.shows('h2', 'Who is inspecting today?');
    await ben.fitsTheScreen('phone-sign-in');
    expect(await ben.page.evaluate("(async () => await probe.db.getAll('inspections'))()")).toEqual([]);

    await ben.press('Ada, supervisor');
    await ben.shows('nav span', 'Page 1 of 3');
    await ben.shows('.state, .why', 'Up to date');
  });
});
