import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { add, put, refusal, remove } from '../../support/protocol-suite.js';
import { byRealms, gate, setUp, until } from '../helpers.js';
import type { CreateDatabase, TestDatabase } from './database.js';

const MiB = 1024 * 1024;
const withFile = (id: string, realm?: string) => ({ realm, photos: [{ $attachment: id }] });

/** A body without a length, which ends as `end` does. */
const streamOf = (bytes: Uint8Array, end: () => Promise<unknown> = async () => undefined) =>
  new ReadableStream({
    start: (stream) => stream.enqueue(bytes),
    pull: (stream) => end().then(() => stream.close()),
  });

export function describeAttachments(create: CreateDatabase): void {
  describe('attachments', () => {
    let database: TestDatabase;
    beforeEach(async () => (database = await create()));
    const count = async (table: string) => (await database.sql(`SELECT 1 FROM synclane_${table}`)).length;

    function start(options = {}) {
      const storage = database.storage();
      const { server, as } = setUp({ storage, authenticate: byRealms, ...options });
      const upload = (user: string, id: string, body: unknown = 'bytes', headers = {}) =>
        as(user).raw('PUT', `/_attachments/${id}`, body, { 'Content-Type': 'text/html', ...headers });
      const download = (user: string, id: string, headers = {}) =>
        server.fetch(
          new Request(`http://localhost/_attachments/${id}`, { headers: { 'x-user': user, ...headers } }),
        );
      const statuses = (id: string, users: string[]) =>
        Promise.all(users.map(async (user) => (await download(user, id)).status));
      return { server, storage, as, upload, download, statuses };
    }

    it('come back as they went, as a download, and only in their scope', async () => {
      const origin = 'https://app.example';
      const { upload, download, as } = start({ cors: { origins: [origin] } });
      for (const size of [0, 1, MiB, 2 * MiB + 1]) {
        const bytes = randomBytes(size);
        expect(await upload('ann', `f${size}`, bytes)).toMatchObject({ status: 201, body: { size } });
        const response = await download('ann', `f${size}`, { origin });
        expect(Object.fromEntries(response.headers)).toMatchObject({
          'content-type': 'application/octet-stream',
          'content-length': `${size}`,
          'content-disposition': 'attachment',
          'x-content-type-options': 'nosniff',
          'access-control-allow-origin': origin,
        });
        expect(bytes.equals(Buffer.from(await response.arrayBuffer()))).toBe(true);
      }
      expect(await count('chunks')).toBe(5);
      expect(await as('bob').get('/_attachments/f1')).toMatchObject(refusal(404, 'no_attachment'));
      expect((await upload('bob', 'f1')).status).toBe(201);
    });

    it('can be sent again, also at the same time, but not replaced', async () => {
      const { upload, download } = start();
      const bothBegun = gate();
      const racing = [0, 1].map(() =>
        upload(
          'ann',
          'a',
          streamOf(Buffer.from('first'), () => bothBegun.opened),
        ),
      );
      await until(async () => (await count('files').catch(() => 0)) === 2);
      bothBegun.open();
      expect((await Promise.all(racing)).map(({ status }) => status).sort()).toEqual([200, 201]);
      expect((await upload('ann', 'a', 'first')).status).toBe(200);
      expect(await upload('ann', 'a', 'other')).toMatchObject(refusal(422, 'attachment_exists'));
      expect(await (await download('ann', 'a')).text()).toBe('first');
      expect([await count('files'), await count('chunks')]).toEqual([1, 1]);
    });

    it('leave nothing behind when they are too long or cut short', async () => {
      const { upload, statuses } = start({ limits: { attachmentBytes: 2 * MiB } });
      const tooLarge = refusal(413, 'attachment_too_large', /limits.attachmentBytes/);
      const endless = new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(65536)) });
      expect(await upload('ann', 'a', endless)).toMatchObject(tooLarge);
      expect(
        await upload('ann', 'a', new ReadableStream(), { 'Content-Length': `${2 * MiB + 1}` }),
      ).toMatchObject(tooLarge);
      const broken = streamOf(new Uint8Array(MiB + 1), () =>
        sleep(20).then(() => Promise.reject(new Error('Reset.'))),
      );
      expect(await upload('ann', 'a', broken)).toMatchObject(refusal(408));
      expect(await upload('ann', 'a', 'abc', { 'Content-Length': '4' })).toMatchObject(refusal(408));
      expect([await statuses('a', ['ann']), await count('files'), await count('chunks')]).toEqual([
        [404],
        0,
        0,
      ]);
      expect((await upload('ann', 'a', new Uint8Array(2 * MiB))).status).toBe(201);
    });

    it('are stored as they arrive but found only when whole, and a download fails rather than end short', async () => {
      const { server, storage, upload, download, statuses } = start();
      const sent = gate();
      const uploading = upload(
        'ann',
        'a',
        streamOf(new Uint8Array(MiB + 1), () => sent.opened),
      );
      await until(async () => (await count('chunks').catch(() => 0)) === 1);
      await storage.sweep({ attachmentRetention: 1 });
      expect(await statuses('a', ['ann'])).toEqual([404]);
      sent.open();
      expect((await uploading).status).toBe(201);

      const reader = (await download('ann', 'a')).body!.getReader();
      expect((await reader.read()).value!.length).toBe(MiB);
      await server.eraseScope('ann');
      await expect(reader.read()).rejects.toThrow(/deleted while it was read/);
    });

    it('are seen in the realms of the documents that refer to them', async () => {
      const { as, upload, statuses } = start();
      const users = ['ann:a,b', 'bob:a', 'cy:b', 'team'];
      const claim = async (user: string) => (await as(user).batch([add(user, withFile('f'))]))[0];
      await upload(users[0], 'f');
      expect(await statuses('f', users)).toEqual([200, 404, 404, 200]);
      expect(await claim('bob:a')).toMatchObject(refusal(403, 'realm_forbidden'));

      await as(users[0]).batch([add(1, withFile('f', 'a'))]);
      expect(await statuses('f', users)).toEqual([200, 200, 404, 200]);
      expect(await claim('cy:b')).toMatchObject(refusal(403, 'realm_forbidden'));

      await as(users[0]).batch([put(1, 2, withFile('f', 'b'))]);
      expect(await statuses('f', users)).toEqual([200, 404, 200, 200]);
      expect(await claim('bob:a')).toMatchObject(refusal(403, 'realm_forbidden'));

      await as('cy:b').batch([remove(1)]);
      expect(await statuses('f', users)).toEqual([404, 404, 404, 200]);
      expect(await as('cy:b').batch([add(1, withFile('f', 'b'))])).toMatchObject([{ status: 201 }]);
      expect(await statuses('f', users)).toEqual([200, 404, 200, 200]);
    });

    it('are purged once no document has referred to them for the retention', async () => {
      const { storage, as, upload } = start();
      const sweep = (attachmentRetention: number) =>
        sleep(5).then(() => storage.sweep({ attachmentRetention }));
      const left = async () =>
        (await database.sql('SELECT id FROM synclane_files ORDER BY id')).map(({ id }) => id);
      for (const id of ['kept', 'shared', 'unused']) await upload('ann', id);
      await as('ann').batch([
        add(1, withFile('kept')),
        add(2, withFile('shared')),
        add(3, withFile('shared')),
      ]);
      await sweep(3_600_000);
      expect(await left()).toEqual(['kept', 'shared', 'unused']);

      await as('ann').batch([remove(2)]);
      await sweep(1);
      expect(await left()).toEqual(['kept', 'shared']);
      await as('ann').batch([put(3, 2), put(1, 2, withFile('kept'))]);
      await sweep(3_600_000);
      expect(await left()).toEqual(['kept', 'shared']);
      await sweep(1);
      expect([await left(), await count('chunks'), await count('references')]).toEqual([['kept'], 1, 1]);
    });
  });
}
