import { createAttachments } from '../../lib/attachments/index.js';
import { openDB, SyncManager } from '../../lib/index.js';
import { createSyncServer, sqliteStorage } from '../../lib/server/index.js';
import { createMemoryBackend } from '../../lib/testing/index.js';
import { openTestDB } from '../support/database.js';

const BYTES = [0, 255, 128, 10];

const names: string[] = [];

// No transaction may outlive the tests, and a write over all stores waits for the earlier ones.
afterAll(async () => {
  for (const db of await Promise.all(names.map((name) => openDB(name)))) {
    await db.transaction(db.objectStoreNames, 'readwrite').done;
    db.close();
  }
});

async function start() {
  const backend = createMemoryBackend({ url: '/api' });
  const db = await openTestDB();
  names.push(db.name);
  const files = createAttachments(db);
  const options = { fetch: backend.fetch, attachments: files, batch: true, retry: { min: 1, max: 5 } };
  const sync = new SyncManager(db, backend.url, options);
  sync.start();
  const calls = () => backend.calls.map(({ operation }) => operation).filter((name) => name !== 'fetch');
  return { backend, db, files, sync, calls };
}

it("answers the routes for files as synclane's server does", async () => {
  async function answersOf(backend: { fetch(request: Request): any }) {
    const answers: unknown[] = [];
    for (const bytes of [undefined, BYTES, BYTES, [1], undefined]) {
      const init = bytes && { method: 'PUT', body: new Uint8Array(bytes) };
      const response = await backend.fetch(new Request('http://localhost/_attachments/a', init));
      const body = response.ok
        ? [...new Uint8Array(await response.arrayBuffer())]
        : (await response.json()).error;
      answers.push([response.status, response.headers.get('Content-Type'), body]);
    }
    return answers;
  }
  const server = createSyncServer({ storage: sqliteStorage(':memory:') });
  const expected = await answersOf(server).finally(() => server.close());
  expect(expected.map(([status]: any) => status)).toEqual([404, 201, 200, 422, 200]);
  expect(await answersOf(createMemoryBackend())).toEqual(expected);
});

it('takes an upload whose reply is lost, which a control for writes leaves alone', async () => {
  const { backend, db, files, sync, calls } = await start();
  backend.fail('lost-reply', { when: { operation: 'upload' }, times: 1 });
  backend.fail(503, { when: { operation: 'write' }, times: 1 });
  const photo = await files.add(new Blob([new Uint8Array(BYTES)]));
  await db.add('items', { id: 1, photo });
  await sync.whenPushed('items', 1);
  expect([calls(), [...backend.getFile(photo)!]]).toEqual([['upload', 'upload', 'add', 'add'], BYTES]);
});

it('serves the file of another client, or fails to on demand', async () => {
  const { backend, files } = await start();
  const note = backend.putFile('Rüsty', { type: 'text/plain' });
  backend.fail(503, { when: { operation: 'download', key: note.$attachment }, times: 1 });
  await expect(files.get(note)).rejects.toMatchObject({ status: 503 });
  expect(await (await files.get(note)).text()).toBe('Rüsty');
});
