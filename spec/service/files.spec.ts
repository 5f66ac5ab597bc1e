import { firstValueFrom } from 'rxjs';
import { createAttachments } from '../../lib/attachments/index.js';
import { createSynclane } from '../../lib/index.js';
import { until } from '../support/until.js';
import { record, serviceOf, startService } from './support.js';

const storage = () => ({
  upload: jest.fn(async () => ({ url: '/files/1' })),
  download: jest.fn(() => Promise.reject({ status: 403 })),
});

it("syncs its files, and shows an upload's progress in another tab", async () => {
  let finish!: (fields: object) => void;
  const upload = () => new Promise<object>((resolve) => (finish = resolve));
  const { db, backend, config } = startService({ attachments: (db) => createAttachments(db, { upload }) });
  const photo = await db.files.add(new Blob(['roof']));
  await db.add('items', { id: 1, photo });
  await until(() => expect(finish).toBeDefined());

  // This tab begins to listen after the upload has begun.
  const other = new BroadcastChannel('synclane');
  try {
    const { data } = await new Promise<any>((resolve) => {
      other.onmessage = (event) => event.data.uploads && resolve(event);
    });
    const { values } = record(serviceOf({ ...config, sync: undefined }).files.progress$);
    await until(() => {
      other.postMessage(data);
      expect(values.at(-1)).toEqual([{ id: photo.$attachment, direction: 'upload', loaded: 0, total: 4 }]);
    });
  } finally {
    other.close();
  }

  finish({ url: '/files/1' });
  await db.whenPushed('items', 1);
  expect(backend.get('items', 1).photo).toEqual({ ...photo, url: '/files/1' });
});

it('has no files after a reset, and takes new ones', async () => {
  const { upload, download } = storage();
  const { db } = startService({ attachments: (db) => createAttachments(db, { upload, download }) });
  const old = await db.files.add(new Blob(['old']));
  await db.reset();
  await expect(db.files.get(old)).rejects.toMatchObject({ status: 403 });
  await db.add('items', { id: 1, photo: await db.files.add(new Blob(['new'])) });
  expect([await db.syncNow(), upload.mock.calls.length]).toMatchObject([{ pending: 0 }, 1]);
});

it('keeps its attachments when the account changes', async () => {
  let user: string | undefined = undefined;
  const attachments = jest.fn((db) => createAttachments(db, storage()));
  const { db, backend } = startService({ attachments, sync: { currentAccount: () => user } });
  await db.add('items', { id: 1, photo: await db.files.add(new Blob(['roof'])) });
  user = 'ann';
  await db.syncNow();
  expect([backend.get('items', 1).photo.url, attachments.mock.calls.length]).toEqual(['/files/1', 1]);
});

it('says how to turn files on', async () => {
  const { db } = startService();
  await expect(db.files.add(new Blob([]))).rejects.toThrow('Files need the option attachments');
  await expect(firstValueFrom(db.files.progress$)).rejects.toThrow('Files need the option attachments');
  const create = (config: object) => () => createSynclane({ name: 'app', ...config });
  expect(create({ attachments: true })).toThrow('attachments must be a function');
  expect(create({ sync: { url: '/api', attachments: createAttachments } })).toThrow('beside sync');
});
