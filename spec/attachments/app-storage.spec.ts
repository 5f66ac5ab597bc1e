import { of, throwError } from 'rxjs';
import { SyncManager } from '../../lib/index.js';
import { json } from '../support/sync-rig.js';
import { fileScenario, record } from './support.js';

const upload = jest.fn();
const download = jest.fn();
const files = { upload, download };
const withUrl = (photo) => ({ ...photo, url: `/files/${photo.name}` });

beforeEach(() => {
  upload.mockReset().mockImplementation(async (_blob, { name }) => ({ url: `/files/${name}` }));
  download.mockReset();
});

describe.each([
  { conflict: 'server-wins' },
  { conflict: 'merge' },
  { conflict: 'deep-merge', coalesce: true },
  { conflict: 'last-write-wins', idempotencyKeys: true },
])('the fields of an upload, with %j,', (sync) => {
  it(
    'reach the row, queued changes and a form that is still open, and are no conflict',
    fileScenario(
      async ({ db, add, edit, run, backend, events }) => {
        const [first, second] = [await add('first'), await add('second')];
        await db.add('items', { id: 1, photos: [first] });
        await edit(1, { photos: [first, second] });
        const form = await db.get('items', 1);
        await run();
        const photos = [first, second].map(withUrl);
        expect([backend.get(1), await db.get('items', 1)]).toMatchObject([{ photos }, { photos }]);

        await db.put('items', { ...form, note: 'saved later' });
        await run();
        const saved = { photos, note: 'saved later' };
        expect([backend.get(1), await db.get('items', 1)]).toMatchObject([saved, saved]);
        expect(backend.pushes().flatMap(({ body }) => body.photos.filter(({ url }) => !url))).toEqual([]);
        expect(events.filter(({ type }) => type === 'conflict' || type === 'rejected')).toEqual([]);
        expect(upload).toHaveBeenCalledTimes(2);
      },
      { files: { ...files, cacheBytes: 0 }, sync },
    ),
  );
});

it(
  "a form's reference without those fields does not undo what another device did to the list",
  fileScenario(
    async ({ db, add, sync, backend }) => {
      await db.add('items', { id: 1, photos: [await add('first')] });
      const form = await db.get('items', 1);
      await sync.syncNow();
      backend.write('items', { id: 1, photos: [] });
      await sync.syncNow();
      await db.put('items', { ...form, note: 'saved later' });
      await sync.syncNow();
      expect(backend.get(1)).toMatchObject({ photos: [], note: 'saved later' });
    },
    { files, sync: { conflict: 'merge' } },
  ),
);

it(
  'an upload may correct the size, but neither the id nor what the app has changed',
  fileScenario(
    async ({ db, add, sync, backend }) => {
      upload.mockResolvedValue({ $attachment: 'other', size: 2, name: 'hash', ignored: undefined });
      const photo = { ...(await add('first')), name: 'Roof' };
      await db.add('items', { id: 1, photo });
      await sync.syncNow();
      expect(backend.get(1).photo).toEqual({ ...photo, size: 2 });
    },
    { files },
  ),
);

it.each<[string, () => unknown, object]>([
  ['nothing', () => undefined, { state: 'idle', rejected: [] }],
  ['a 200', async () => new Response(''), { state: 'idle', rejected: [] }],
  ['a 403', async () => json(403), { rejected: [{ reason: 'refused', status: 403 }] }],
  ['a 500', async () => json(500), { state: 'error', pending: 1 }],
  ['an error with a 413', () => throwError(() => ({ status: 413 })), { rejected: [{ status: 413 }] }],
  ['an error with a 401', () => Promise.reject({ status: 401 }), { state: 'unauthorized', pending: 1 }],
  ['a failed fetch', () => Promise.reject(new TypeError('Failed')), { state: 'offline', pending: 1 }],
  ['any other error', () => Promise.reject(undefined), { state: 'error', pending: 1 }],
  ['what is no JSON', () => ({ blob: new Blob() }), { rejected: [{ reason: 'unsendable' }] }],
])('understands an upload that gives %s', (_, answer, expected) =>
  fileScenario(
    async ({ attach, run, status, rejected }) => {
      upload.mockImplementation(answer);
      await run();
      await attach(1);
      await run(100);
      expect({ ...(await status()), rejected: (await rejected()).map(({ cause }) => cause) }).toMatchObject(
        expected,
      );
    },
    { files },
  )(),
);

it(
  "shows an upload's progress, and aborts it when sync stops",
  fileScenario(
    async ({ attach, run, sync, files }) => {
      upload.mockImplementation((_blob, _attachment, { onProgress }) => new Promise(() => onProgress(4)));
      const { seen } = record(files.progress$);
      await attach(1);
      await run();
      const { signal } = upload.mock.calls[0][2];
      expect([seen.at(-1), signal.aborted]).toMatchObject([[{ loaded: 4, total: 6 }], false]);
      sync.stop();
      expect([seen.at(-1), signal.aborted]).toEqual([[], true]);
    },
    { files },
  ),
);

it(
  'works with a backend that assigns ids, and downloads by the fields of the upload',
  fileScenario(
    async ({ db, time, files, attach, sleep, textOf, held }) => {
      upload.mockImplementation(() => of({ progress: 1 }, { url: '/files/1' }));
      download.mockImplementation(async ({ url }) =>
        url === '/files/1' ? new Response('file 1') : json(404),
      );
      const backend: any = {
        assignsIds: true,
        unversioned: true,
        pull: async () => ({ documents: [] }),
        push: async ({ value }) => ({ outcome: 'acknowledged', document: { ...value, id: 70 } }),
      };
      const photo = await attach(1);
      await new SyncManager(db, backend, { scheduler: time.scheduler, attachments: files }).syncNow();
      await sleep(2000);
      const row = await db.get('items', 1);
      expect([row.remoteId, row.photo, await held()]).toEqual([70, { ...photo, url: '/files/1' }, []]);
      expect(await textOf(row.photo)).toBe('file 1');
    },
    { files: { ...files, cacheBytes: 0 } },
  ),
);
