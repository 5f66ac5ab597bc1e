import { createAttachments } from '../../lib/attachments/index.js';
import { scenario } from '../sync/ids/rig.js';
import { fileScenario } from './support.js';

const withUploads = (options, body) =>
  scenario(async (rig) => {
    const { db, api, scheduler } = rig;
    /** For each upload: its owner, and how many tasks the API had. */
    const uploads: unknown[] = [];
    function upload(_blob, { name }, { owner }) {
      uploads.push([owner, api.getAll('tasks').length]);
      if (name === 'huge') throw Object.assign(new Error('Too large'), { status: 413 });
      return { url: `/tasks/${owner.id}/${name}` };
    }
    const files = createAttachments(db, { scheduler, upload, ...options });
    const start = () => (rig.newManager({ attachments: files }).start(), rig.sleep(2000));
    await body({ ...rig, uploads, start, add: (name) => files.add(new File([name], name)) });
  });

it(
  'upload gets the owner, which has no id while it is new',
  withUploads({}, async ({ db, add, start, uploads }) => {
    await db.add('tasks', { id: -1, photo: await add('a') });
    await start();
    expect(uploads).toEqual([[{ storeName: 'tasks', key: -1, id: undefined }, 0]]);
  }),
);

describe('with uploadNeedsOwner', () => {
  it.each(['add', 'put'])(
    'a document from %s is created first, and gets its files before its later edits',
    (method) =>
      withUploads({ uploadNeedsOwner: true }, async ({ api, db, add, edit, start, uploads, writes }) => {
        await db[method]('tasks', { id: -1, title: 'a', photos: [await add('a')] });
        await edit('tasks', -1, { title: 'b' });
        await start();
        expect(uploads).toEqual([[{ storeName: 'tasks', key: -1, id: 1 }, 1]]);
        expect([writes(), api.calls.find(({ operation }) => operation === 'add').value]).toEqual([
          ['add tasks', 'put tasks 1', 'put tasks 1'],
          { title: 'a', photos: [] },
        ]);
        const whole = { title: 'b', photos: [{ url: '/tasks/1/a' }] };
        expect([api.get('tasks', 1), await db.get('tasks', -1)]).toMatchObject([whole, whole]);
      })(),
  );

  it(
    'a refused file leaves its document created, and is listed with it',
    withUploads({ uploadNeedsOwner: true }, async ({ api, db, add, start, rejected }) => {
      await db.add('tasks', { id: -1, title: 'a', photo: await add('huge') });
      await start();
      expect([api.getAll('tasks'), await rejected()]).toEqual([
        [{ id: 1, title: 'a' }],
        [expect.stringContaining('Too large')],
      ]);
    }),
  );

  it(
    'the plain protocol waits for the document too, although its key is its id',
    fileScenario(
      async ({ db, attach, backend, run }) => {
        await attach(1);
        await run();
        expect(backend.lines()).toEqual(['POST /items 201', 'PUT /items/1 204']);
        expect([backend.get(1), await db.get('items', 1)]).toMatchObject([
          { photo: { of: 1 } },
          { photo: { of: 1 } },
        ]);
      },
      { files: { uploadNeedsOwner: true, upload: (_blob, _file, { owner }) => ({ of: owner.id }) } },
    ),
  );
});
