import { resolveObjectURL } from 'node:buffer';
import { json } from '../support/sync-rig.js';
import { fileScenario, record } from './support.js';

it(
  'gives plain JSON for a file, and the file from the device',
  fileScenario(async ({ files, routes, textOf }) => {
    const photo = await files.add(new Blob(['roof'], { type: 'image/png' }));
    expect(photo).toStrictEqual({ $attachment: expect.any(String), type: 'image/png', size: 4 });
    expect([await textOf(photo), (await files.get(photo)).type, routes.log]).toEqual([
      'roof',
      'image/png',
      [],
    ]);
  }),
);

it(
  'downloads a file once, however many ask, with the type of its reference',
  fileScenario(async ({ files, remoteFile, routes, textOf }) => {
    const photo = { ...remoteFile('roof'), type: 'image/png' };
    const { seen } = record<any>(files.progress$);
    const [text, blob] = await Promise.all([textOf(photo), files.get(photo), files.prefetch([photo])]);
    expect([text, blob.type, await textOf(photo), routes.log.length]).toEqual([
      'roof',
      'image/png',
      'roof',
      1,
    ]);
    expect(seen).toMatchObject([[], [{ direction: 'download', loaded: 0 }], [{ loaded: 4, total: 4 }], []]);
  }),
);

const breakingOff = () =>
  new Response(new ReadableStream({ pull: (controller) => controller.error(new TypeError('Reset')) }));

it.each([
  ['ends early', () => new Response('ro'), 'has 2 bytes, not 4'],
  ['is a page', () => new Response('<html>Sign in'), 'has 13 bytes, not 4'],
  ['breaks off', breakingOff, 'failed: TypeError: Reset'],
  ['stalls', () => new Response(new ReadableStream()), 'timed out after 30000 ms'],
  ['is refused', () => json(404, { message: 'None' }), 'GET /_attachments/roof answered 404: None'],
])('keeps nothing of a download that %s', (_, intercept, message) =>
  fileScenario(async ({ files, remoteFile, routes, held, textOf }) => {
    const photo = remoteFile('roof');
    routes.intercept = intercept;
    await expect(files.get(photo)).rejects.toThrow(message);
    expect(await held()).toEqual([]);
    routes.intercept = () => undefined;
    expect(await textOf(photo)).toBe('roof');
  })(),
);

it(
  "another user's reference cannot lead a request to another path",
  fileScenario(async ({ files, routes }) => {
    const get = ($attachment: string) => files.get({ $attachment, type: '', size: 1 });
    await expect(get('..')).rejects.toThrow('A URL path cannot hold');
    await expect(get('../items?a')).rejects.toThrow('404');
    expect(routes.log.map(({ id }) => id)).toEqual(['..%2Fitems%3Fa']);
  }),
);

it(
  'url$ waits for the backend to be back, and revokes its URL',
  fileScenario(async ({ files, remoteFile, routes, sleep }) => {
    routes.intercept = () => Promise.reject(new TypeError('Failed to fetch'));
    const { seen, subscription } = record<string>(files.url$(remoteFile('roof')));
    await sleep(10_000);
    expect(seen).toEqual([]);
    routes.intercept = () => undefined;
    await sleep(30_000);
    expect(resolveObjectURL(seen[0])).toMatchObject({ size: 4, type: 'text/plain' });
    subscription.unsubscribe();
    expect([seen.length, resolveObjectURL(seen[0])]).toEqual([1, undefined]);
  }),
);

it.each([
  ['video/webm;codecs=vp8,opus', 'video/webm'],
  ['image/svg+xml', 'application/octet-stream'],
  ['image/png,text/html', 'application/octet-stream'],
  ['', 'application/octet-stream'],
])('url$ gives a file of the type "%s" as %s', (type, served) =>
  fileScenario(async ({ files, remoteFile, sleep }) => {
    const { seen } = record<string>(files.url$({ ...remoteFile('roof'), type }));
    await sleep(200);
    expect(resolveObjectURL(seen[0])!.type).toBe(served);
  })(),
);

it(
  'url$ fails for a file that the backend does not have',
  fileScenario(async ({ files, sleep }) => {
    const { seen } = record(files.url$({ $attachment: 'none', type: '', size: 1 }));
    await sleep(200);
    expect(seen).toEqual(['GET /_attachments/none answered 404']);
  }),
);

it(
  'downloads three at a time, and none that is no longer wanted',
  fileScenario(async ({ files, remoteFile, routes, sleep }) => {
    const urls = [...'abcdef'].map((text) => record(files.url$(remoteFile(text))));
    await sleep(50);
    urls[3].subscription.unsubscribe();
    await sleep(500);
    expect(routes.log.map(({ id, at }) => `${id} ${at}`)).toEqual(['a 0', 'b 0', 'c 0', 'e 100', 'f 100']);
  }),
);

it(
  'prefetch brings what it can, and then says what it could not',
  fileScenario(
    async ({ files, remoteFile, held }) => {
      const none = { $attachment: 'none', type: '', size: 1 };
      await expect(files.prefetch([none, ...[...'ab'].map(remoteFile)])).rejects.toThrow('404');
      expect(await held()).toEqual(['a', 'b']);
      await expect(files.prefetch([...'aabcd'].map(remoteFile))).rejects.toThrow(
        '4 bytes, but cacheBytes is 3',
      );
      expect(await held()).toEqual(['a', 'b', 'c']);
    },
    { files: { cacheBytes: 3 } },
  ),
);

it(
  'with a full quota, get gives the file all the same, and add and prefetch fail',
  fileScenario(async ({ files, add, remoteFile, textOf }) => {
    const full = jest.spyOn(IDBObjectStore.prototype, 'put').mockImplementation(() => {
      throw new DOMException('Full', 'QuotaExceededError');
    });
    try {
      expect(await textOf(remoteFile('roof'))).toBe('roof');
      await expect(files.prefetch([remoteFile('roof')])).rejects.toMatchObject({
        name: 'QuotaExceededError',
      });
      await expect(add('roof')).rejects.toMatchObject({ name: 'QuotaExceededError' });
    } finally {
      full.mockRestore();
    }
  }),
);

it(
  'sync.clear() removes every file, and one that is still on its way is not kept',
  fileScenario(async ({ db, files, attach, remoteFile, sync, sleep }) => {
    await attach(1);
    await files.get(remoteFile('kept'));
    const late = files.get(remoteFile('late'));
    await sleep(50);
    await sync.clear();
    await late;
    expect(await db.getAllKeys('_local_offsets')).toEqual([['format-undecided'], ['marked']]);
  }),
);

it(
  'a download ends when the database closes',
  fileScenario(async ({ db, files, remoteFile, sleep }) => {
    const getting = files.get(remoteFile('roof'));
    await sleep(50);
    db.close();
    await expect(getting).rejects.toThrow('is closed');
  }),
);
