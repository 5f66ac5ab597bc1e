import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { demoPage, startDemo } from '../support/browser-demo.js';
import { useBrowser, type Profile } from '../support/browser.js';

const profiles = [useBrowser('chromium'), useBrowser('chromium')];
let folder: string;
let demo: Awaited<ReturnType<typeof startDemo>>;

const file = () => join(folder, 'todo.sqlite');

beforeEach(async () => {
  folder = mkdtempSync(join(tmpdir(), 'synclane-demo-'));
  demo = await startDemo(file());
});

afterEach(async () => {
  await demo?.kill();
  rmSync(folder, { recursive: true, force: true });
});

async function visit(profile: Profile, status = 'Up to date') {
  const user = demoPage(await profile.newPage());
  await user.page.goto(demo.url);
  await user.showsStatus(status);
  await user.page.evaluate('navigator.serviceWorker.ready.then(() => {})');
  return user;
}

const visitInBoth = () => Promise.all(profiles.map((profile) => visit(profile)));

test('an edit reaches the other browser through the live feed, and its text stays text', async () => {
  const [a, b] = await visitInBoth();
  const title = `<img src=x onerror="throw 1"> & 'tea' 🍵`;
  await a.add(title);
  await b.showsRows(title);

  // With polls out of the way, nothing but the feed can bring what follows.
  const session = await b.page.createCDPSession();
  await session.send('Network.enable');
  await session.send('Network.setBypassServiceWorker', { bypass: true });
  await session.send('Fetch.enable', { patterns: [{ urlPattern: `${demo.url}/api/todos*` }] });
  await a.tick(1);
  await b.showsRows(`${title} (done)`);
  expect(await b.page.$('#todos img')).toBeNull();
  await a.showsRows(`${title} (done)`);
  await a.remove(1);
  await b.showsRows();
});

test('edits made with the offline switch on survive a reload, and merge with those of the other browser', async () => {
  const [a, b] = await visitInBoth();
  await a.add('Buy milk');
  for (const user of [a, b]) await user.showsRows('Buy milk');

  await a.click('#offline');
  await a.showsStatus('Working offline');
  await a.rename(1, 'Buy oat milk');
  await a.add('Call the bank');
  await a.showsStatus('Working offline · 2 changes to send');
  await b.tick(1);
  await a.page.reload();
  await a.showsRows('Buy oat milk (pending)', 'Call the bank (pending)');
  await a.showsStatus('Working offline · 2 changes to send');
  await b.showsRows('Buy milk (done)');

  await a.click('#offline');
  for (const user of [a, b]) {
    await user.showsRows('Buy oat milk (done)', 'Call the bank');
    await user.showsStatus('Up to date');
  }
});

test('an edit made while the server is down survives restarts of the page, the browser and the server', async () => {
  const [first, b] = await visitInBoth();
  await first.add('Before');
  for (const user of [first, b]) await user.showsRows('Before');

  await demo.kill();
  const waiting = 'Cannot reach the server · 1 change to send';
  await first.add('During');
  await first.showsStatus(waiting);
  await first.page.reload();
  await first.showsRows('Before', 'During (pending)');
  await profiles[0].restart();
  const a = await visit(profiles[0], waiting);
  await a.showsRows('Before', 'During (pending)');

  demo = await startDemo(file(), demo.port);
  for (const user of [a, b]) await user.showsRows('Before', 'During');
  // The server would take this for a new document if it had lost the first.
  await b.tick(1);
  await a.showsRows('Before (done)', 'During');
  expect((await (await fetch(`${demo.url}/api/todos`)).json()).data).toMatchObject([
    { title: 'During', version: 1 },
    { title: 'Before', version: 2 },
  ]);
});

test('a rejected change stays across a reload until it is dismissed or retried', async () => {
  const [a, b] = await visitInBoth();
  const title = '<b>Water</b> the plants';
  const rejection = `Could not delete “${title}” It is not done yet. Tick it, then retry.`;
  await a.add(title);
  await a.showsRows(title);

  await a.remove(1);
  await a.showsRejected(rejection);
  await a.page.reload();
  await a.showsRejected(rejection);
  await a.click('.dismiss');
  await a.showsRejected();
  for (const user of [a, b]) await user.showsRows(title);

  await a.remove(1);
  await a.showsRejected(rejection);
  await b.tick(1);
  await a.showsRows(`${title} (done)`);
  await a.click('.retry');
  for (const user of [a, b]) await user.showsRows();
  await a.showsStatus('Up to date');
  await a.showsRejected();
});

test('the server names a port or file that it cannot use, and ends on Ctrl+C', async () => {
  await expect(startDemo(file(), demo.port)).rejects.toThrow(`code 1: Port ${demo.port} is taken`);
  await expect(startDemo(file(), 'eighty')).rejects.toThrow('code 1: PORT must be a number');
  await expect(startDemo(folder)).rejects.toThrow(`Cannot use the SQLite file ${folder}`);
  await visit(profiles[0]);
  expect(await demo.kill('SIGINT')).toBe(0);
});

test("the server reads a file that release 0.1.0 wrote, and waits for another program's lock on it", async () => {
  await demo.kill('SIGINT');
  copyFileSync(join(__dirname, '../server/fixtures/format-1.db'), file());
  const other = new Database(file());
  other.exec(`UPDATE synclane_documents SET scope = 'default' WHERE scope = 'team'`);
  demo = await startDemo(file());
  expect(await (await fetch(`${demo.url}/api/items/shared`)).json()).toMatchObject({ text: 'é😀' });

  other.exec('BEGIN IMMEDIATE');
  setTimeout(() => other.close(), 300);
  const headers = { 'Content-Type': 'application/json' };
  const reply = await fetch(`${demo.url}/api/todos`, { method: 'POST', headers, body: '{ "id": "a" }' });
  expect(reply.ok).toBe(true);
});
