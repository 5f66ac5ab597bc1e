import { createParser } from 'eventsource-parser';
import { keyText } from '../../lib/protocol/keys.js';
import { applyPatch } from '../../lib/protocol/patch.js';
import type { LiveTransaction } from '../../lib/protocol/wire.js';

export interface Backend {
  fetch(request: Request): Response | Promise<Response>;
  close?(): unknown;
}

export const pathOf = (store: string, key?: any) =>
  `/${encodeURIComponent(store)}${key === undefined ? '' : `/${encodeURIComponent(keyText(key))}`}`;

/** An open `GET /_live`. */
export async function readFeed(response: Response) {
  expect(response.status).toBe(200);
  expect(response.headers.get('content-type')).toMatch(/^text\/event-stream/);
  const reader = response.body!.getReader();
  const decoder = new TextDecoder();
  const events: LiveTransaction[] = [];
  let comments = 0;
  const parser = createParser({
    onEvent: ({ event, data }) => event === 'tx' && events.push(JSON.parse(data)),
    onComment: () => comments++,
  });
  async function read() {
    const { done, value } = await reader.read();
    if (value) parser.feed(decoder.decode(value, { stream: true }));
    return !done;
  }
  async function until(condition: () => boolean) {
    while (!condition())
      if (!(await read())) throw new Error(`The feed ended after ${events.length} events.`);
  }
  await until(() => comments > 0);
  return {
    /** The next events. */
    async take(count: number) {
      await until(() => events.length >= count);
      return events.splice(0, count);
    },
    /** The events up to the feed's end. */
    async rest() {
      while (await read());
      return events.splice(0);
    },
    nextComment: (seen = comments) => until(() => comments > seen),
    close: () => reader.cancel().catch(() => undefined),
  };
}

/** Speaks the protocol to a Fetch-API handler. */
export function clientOf(fetch: Backend['fetch'], baseUrl = 'http://localhost', shared: object = {}) {
  async function raw(method: string, path: string, body?: any, headers: object = {}) {
    const all = { ...(body !== undefined && { 'Content-Type': 'application/json' }), ...shared, ...headers };
    const response = await fetch(
      new Request(baseUrl + path, { method, body, headers: all, duplex: 'half' } as any),
    );
    const text = await response.text();
    return { status: response.status, body: text ? JSON.parse(text) : undefined, headers: response.headers };
  }
  const send = (method: string, path: string, value?: unknown, headers?: object) =>
    raw(method, path, JSON.stringify(value), headers);
  const get = (path: string, headers?: object) => send('GET', path, undefined, headers);
  const openFeed = async (query = '') =>
    fetch(new Request(`${baseUrl}/_live${query}`, { headers: { ...shared } }));
  return {
    raw,
    get,
    post: (path: string, value: unknown, headers?: object) => send('POST', path, value, headers),
    put: (path: string, value: unknown, headers?: object) => send('PUT', path, value, headers),
    delete: (path: string, headers?: object) => send('DELETE', path, undefined, headers),
    async batch(changes: unknown[]): Promise<any[]> {
      const { status, body } = await send('POST', '/_batch', { changes });
      expect(status).toBe(200);
      return body.results;
    },
    /** All rows after a cursor, page by page. */
    async pull(store: string, last?: any, size = 100) {
      const rows: any[] = [];
      for (let hasMore = true; hasMore; last = rows.at(-1)) {
        const params = new URLSearchParams({ sort: 'updated_at:asc', size: `${size}` });
        if (last) params.set('after', last.updatedAt);
        if (last) params.set('after_id', `${last.id}`);
        const { status, body } = await get(`${pathOf(store)}?${params}`);
        expect(status).toBe(200);
        rows.push(...body.data);
        hasMore = body.hasMore;
      }
      return rows;
    },
    openFeed,
    live: async (query = '') => readFeed(await openFeed(query)),
  };
}

export type ProtocolClient = ReturnType<typeof clientOf>;

export const refusal = (status: number, error: unknown = expect.any(String), message: RegExp = /./) => ({
  status,
  body: { error, message: expect.stringMatching(message) },
});

export const add = (id: unknown, fields: object = {}) => ({
  operation: 'add',
  store: 'items',
  key: id,
  value: { id, ...fields },
});
export const put = (id: unknown, version: number, fields: object = {}) => ({
  ...add(id, { version, ...fields }),
  operation: 'put',
});
export const remove = (id: unknown) => ({ operation: 'delete', store: 'items', key: id });

const AWKWARD = [
  `'; DROP TABLE items; --`,
  '"quoted" \\ back\\slash',
  'line\nbreak\r\n\ndata: {}\u2028',
  'nul\0byte',
  '__proto__',
  'constructor',
  'a/b?c=d&e#f,g+h',
  '100% %41',
  ' spaced ',
  'é😀中',
  '...',
  'NULL',
];

/** What any synclane backend must do. `create` makes an empty one, with the key in `id` and no access control. */
export function describeProtocol(name: string, create: () => Backend | Promise<Backend>): void {
  describe(`the protocol on ${name}`, () => {
    let backend: Backend;
    let api: ProtocolClient;
    let feeds: { close(): unknown }[];
    const updatedAt = expect.any(String);
    const statuses = (results: { status: number }[]) => results.map(({ status }) => status);

    async function live() {
      const feed = await api.live();
      feeds.push(feed);
      return feed;
    }

    beforeEach(async () => {
      backend = await create();
      api = clientOf((request) => backend.fetch(request));
      feeds = [];
    });
    afterEach(async () => {
      await Promise.all(feeds.map((feed) => feed.close()));
      await backend.close?.();
    });

    describe('writes', () => {
      it('creates at version 1, whatever was sent, and answers with the stored document', async () => {
        const { status, body } = await api.post('/items', {
          id: 1,
          label: 'a',
          version: 7,
          updatedAt: 'mine',
        });
        expect(status).toBe(201);
        expect(body).toEqual({
          id: 1,
          label: 'a',
          version: 1,
          updatedAt: expect.stringMatching(/^\d{4}-.*Z$/),
        });
        expect((await api.get('/items/1')).body).toEqual(body);
      });

      it('answers a second create with 409 and the current document', async () => {
        const { body } = await api.post('/items', { id: 1, label: 'a' });
        expect(await api.post('/items', { id: 1, label: 'b' })).toMatchObject({ status: 409, body });
      });

      it('takes exactly the next version, and replaces the whole document', async () => {
        const { body } = await api.post('/items', { id: 1, label: 'a' });
        for (const version of [-1, 0, 1, 3]) {
          expect(await api.put('/items/1', { id: 1, version })).toMatchObject({ status: 409, body });
        }
        const next = await api.put('/items/1', { id: 1, version: 2, done: true });
        expect([next.status, next.body]).toEqual([200, { id: 1, version: 2, done: true, updatedAt }]);
      });

      it('lets one of many racing writes of a version win', async () => {
        await api.post('/items', { id: 1 });
        const replies = await Promise.all(
          [0, 1, 2, 3].map((n) => api.put('/items/1', { id: 1, version: 2, n })),
        );
        expect(statuses(replies).sort()).toEqual([200, 409, 409, 409]);
        for (const { body } of replies) expect(body).toEqual((await api.get('/items/1')).body);
      });

      it('answers a delete with the tombstone, which pages then show', async () => {
        await api.post('/items', { id: 1, label: 'a' });
        const { status, body } = await api.delete('/items/1');
        expect([status, body]).toEqual([200, { id: 1, version: -1, updatedAt }]);
        expect(await api.pull('items')).toEqual([body]);
      });

      it('answers 404 for a missing or deleted document', async () => {
        await api.post('/items', { id: 1 });
        await api.delete('/items/1');
        for (const id of [1, 2]) {
          expect(await api.get(`/items/${id}`)).toMatchObject(refusal(404, 'not_found'));
          expect(await api.put(`/items/${id}`, { id, version: 2 })).toMatchObject(refusal(404, 'not_found'));
          expect(await api.delete(`/items/${id}`)).toMatchObject(refusal(404, 'not_found'));
        }
        expect(await api.get('/')).toMatchObject(refusal(404, 'no_route'));
      });

      it('deletes on condition only the version that the client saw', async () => {
        await api.batch([add(1), add(2), put(2, 2)]);
        const { body } = await api.put('/items/1', { id: 1, version: 2 });
        for (const version of [0, 1, 3]) {
          expect(await api.delete(`/items/1?version=${version}`)).toMatchObject({ status: 409, body });
        }
        expect((await api.delete('/items/1?version=2')).status).toBe(200);
        const results = await api.batch([1, 2, 2].map((version) => ({ ...remove(2), version })));
        expect(results).toMatchObject([
          { status: 409, body: { id: 2, version: 2 } },
          { status: 200 },
          refusal(404, 'not_found'),
        ]);
      });

      it('lets either an edit or a conditional delete of the same version win', async () => {
        await api.post('/items', { id: 1 });
        const replies = await Promise.all([
          api.put('/items/1', { id: 1, version: 2 }),
          api.delete('/items/1?version=1'),
        ]);
        expect([
          [200, 409],
          [404, 200],
        ]).toContainEqual(statuses(replies));
      });

      it('deletes nothing on a condition that it cannot read', async () => {
        await api.post('/items', { id: 1 });
        const invalid = refusal(400, 'invalid_version');
        for (const version of ['', 'undefined', '1.5', '1e0']) {
          expect(await api.delete(`/items/1?version=${version}`)).toMatchObject(invalid);
        }
        const changes = ['1', null, 1.5].map((version) => ({ ...remove(1), version }));
        expect(await api.batch(changes)).toMatchObject([invalid, invalid, invalid]);
        expect((await api.get('/items/1')).status).toBe(200);
      });

      it('creates a deleted document again at version 1', async () => {
        await api.post('/items', { id: 1, label: 'a' });
        await api.put('/items/1', { id: 1, version: 2 });
        await api.delete('/items/1');
        expect((await api.post('/items', { id: 1, again: true })).status).toBe(201);
        expect(await api.pull('items')).toEqual([{ id: 1, again: true, version: 1, updatedAt }]);
      });

      it('creates, changes and reads a value that does not hold its key', async () => {
        expect((await api.post('/settings/theme', { dark: false })).body).toEqual({
          dark: false,
          version: 1,
          updatedAt,
        });
        expect((await api.put('/settings/theme', { dark: true, version: 2 })).status).toBe(200);
        expect((await api.get('/settings/theme')).body).toEqual({ dark: true, version: 2, updatedAt });
      });

      it('refuses a malformed write with 400, and stores nothing', async () => {
        expect(await api.raw('POST', '/items', '{"id":')).toMatchObject(refusal(400));
        for (const value of [{}, null, [], { id: null }, { id: true }, { id: {} }]) {
          expect(await api.post('/items', value)).toMatchObject(refusal(400));
        }
        expect(await api.pull('items')).toEqual([]);
      });
    });

    describe('keys and text', () => {
      const keys = [
        7,
        -1.5,
        '7',
        ['a', 1, ['b']],
        { $date: '2024-02-29T12:00:00.000Z' },
        { $binary: 'AP8+/w==' },
      ];

      it.each(keys.map((key) => [key]))(
        'keeps the JSON type of the key %j, in tombstones too',
        async (id) => {
          await api.post('/items', { id });
          expect((await api.put(pathOf('items', id), { id, version: 2 })).body.id).toEqual(id);
          await api.delete(pathOf('items', id));
          expect(await api.pull('items')).toEqual([{ id, version: -1, updatedAt }]);
        },
      );

      it('refuses a number in a key that would be rounded, and touches no neighbour', async () => {
        const { body } = await api.post('/items', { id: 2 ** 53 });
        const rounded = refusal(400, 'invalid_key', /beyond 2\^53.*as a string/);
        for (const id of [
          '9007199254740993',
          '-9007199254740993',
          '9.007199254740993e15',
          '[9007199254740993]',
        ]) {
          expect(await api.raw('POST', '/items', `{"id":${id}}`)).toMatchObject(rounded);
          const batch = `{"changes":[{"operation":"delete","store":"items","key":${id}}]}`;
          expect((await api.raw('POST', '/_batch', batch)).body.results).toMatchObject([rounded]);
        }
        expect(await api.delete('/items/9007199254740993')).toMatchObject(refusal(404));
        expect(await api.pull('items')).toEqual([body]);
      });

      it.each([2 ** 60, 1e21, '9007199254740993'])('keeps the large key %j as it was sent', async (id) => {
        await api.post('/items', { id });
        expect((await api.get(pathOf('items', id))).body.id).toBe(id);
      });

      it('takes keys with the same text for one document', async () => {
        await api.post('/items', { id: 1 });
        expect(await api.post('/items', { id: '1' })).toMatchObject({ status: 409, body: { id: 1 } });
      });

      it.each(['', '.', '..', 'lone\ud800'])('refuses the key %j, which no URL can hold', async (id) => {
        expect(await api.post('/items', { id })).toMatchObject(refusal(400));
        expect(await api.batch([add(id)])).toMatchObject([refusal(400)]);
      });

      it('round-trips any other text as a store, a key, a field name and a value', async () => {
        const feed = await live();
        for (const text of AWKWARD) {
          const value = Object.fromEntries([
            ['id', text],
            [text, `${text}\udc00`],
          ]);
          const { status, body } = await api.post(pathOf(text), value);
          expect(status).toBe(201);
          expect(Object.entries(body).slice(0, 2)).toEqual(Object.entries(value));
          const json = JSON.stringify(body);
          expect(JSON.stringify((await api.get(pathOf(text, text))).body)).toBe(json);
          expect(JSON.stringify(await api.pull(text))).toBe(`[${json}]`);
          const [event] = await feed.take(1);
          expect([event.store, event.key, JSON.stringify(applyPatch({}, event.patch!))]).toEqual([
            text,
            text,
            json,
          ]);
        }
      });
    });

    describe('pages', () => {
      it('gives an empty page for a store that it has not seen', async () => {
        await api.post('/other', { id: 1 });
        expect((await api.get('/items')).body).toMatchObject({ data: [], hasMore: false });
      });

      it('lists in commit order, under a fixed-width updatedAt that rises strictly', async () => {
        const ids = Array.from({ length: 250 }, (_, i) => 250 - i);
        await api.batch(ids.map((id) => add(id)));
        const rows = await api.pull('items', undefined, 60);
        expect(rows.map(({ id }) => id)).toEqual(ids);
        expect(rows.slice(1).filter((row, i) => !(rows[i].updatedAt < row.updatedAt))).toEqual([]);
        expect(new Set(rows.map((row) => row.updatedAt.length)).size).toBe(1);
      });

      it('says that there is more only when there is', async () => {
        await api.batch([add(1), add(2)]);
        expect((await api.get('/items?size=1')).body).toMatchObject({ data: [{ id: 1 }], hasMore: true });
        expect((await api.get('/items?size=2')).body).toMatchObject({ data: [{}, {}], hasMore: false });
      });

      it('takes both cursor forms, and shows a changed document again', async () => {
        const [, { body: last }] = await api.batch([add('a'), add('b,c'), add('d'), put('a', 2)]);
        for (const cursor of [
          { after: last.updatedAt, after_id: 'b,c' },
          { after: `${last.updatedAt},b,c` },
        ]) {
          const { body } = await api.get(`/items?${new URLSearchParams(cursor as any)}`);
          expect(body.data).toMatchObject([{ id: 'd' }, { id: 'a', version: 2 }]);
        }
      });
    });

    describe('batches', () => {
      it('applies changes in their order, and answers each as a request of its own', async () => {
        const changes = [add(1), put(1, 2, { n: 2 }), put(1, 2), put(2, 2), { operation: 'patch' }, null];
        const results = await api.batch([...changes, remove(1), remove(1), add(1, { n: 3 }), add(3)]);
        expect(statuses(results)).toEqual([201, 200, 409, 404, 400, 400, 200, 404, 201, 201]);
        expect(results[2].body).toEqual({ id: 1, version: 2, n: 2, updatedAt });
        expect(results[3]).toMatchObject(refusal(404));
        expect(await api.pull('items')).toEqual([results[8].body, results[9].body]);
      });

      it('takes an empty batch, and refuses a body that is none', async () => {
        expect(await api.batch([])).toEqual([]);
        for (const body of [[], {}, { changes: {} }])
          expect(await api.post('/_batch', body)).toMatchObject(refusal(400));
      });
    });

    describe('idempotency keys', () => {
      const once = (key: string) => ({ 'Idempotency-Key': key });

      it('repeats the first answer, and writes nothing, however the document has changed', async () => {
        const writes = [
          () => api.post('/items', { id: 1 }, once('a')),
          () => api.put('/items/1', { id: 1, version: 2 }, once('b')),
          () => api.delete('/items/1', once('c')),
        ];
        const first = [];
        for (const write of writes) first.push(await write());
        const { body: current } = await api.post('/items', { id: 1, again: true });
        for (const [i, write] of writes.entries()) {
          expect(await write()).toMatchObject({ status: first[i].status, body: first[i].body });
        }
        expect(await api.pull('items')).toEqual([current]);
      });

      it('takes the header and the field of a batch entry for the same key', async () => {
        const { body } = await api.post('/items', { id: 1 }, once('a'));
        const twice = { ...remove(1), idempotencyKey: 'b' };
        const results = await api.batch([{ ...add(1), idempotencyKey: 'a' }, twice, twice]);
        expect(results).toMatchObject([{ status: 201, body }, { status: 200 }, results[1]]);
        expect(await api.delete('/items/1', once('b'))).toMatchObject(results[1]);
      });

      it('writes once when the repeats race', async () => {
        const replies = await Promise.all([0, 1, 2].map(() => api.post('/items', { id: 1 }, once('a'))));
        expect(statuses(replies)).toEqual([201, 201, 201]);
        expect(new Set(replies.map(({ body }) => body.updatedAt)).size).toBe(1);
      });

      it('refuses the same key with another request', async () => {
        await api.post('/items', { id: 1 }, once('a'));
        expect(await api.post('/items', { id: 1, n: 1 }, once('a'))).toMatchObject(refusal(422));
        expect(await api.post('/other', { id: 1 }, once('a'))).toMatchObject(refusal(422));
        expect(await api.delete('/items/1', once('a'))).toMatchObject(refusal(422));
      });

      it('does not use a key up on a refused write', async () => {
        await api.post('/items', { id: 1 });
        expect((await api.put('/items/1', { id: 1, version: 5 }, once('a'))).status).toBe(409);
        expect((await api.put('/items/1', { id: 1, version: 2 }, once('a'))).status).toBe(200);
      });
    });

    describe('the live feed', () => {
      it('carries a create, changed and removed fields, a delete and a re-creation', async () => {
        const feed = await live();
        const a = (await api.post('/items', { id: 1, same: [1], gone: 1, n: 1 })).body;
        const b = (await api.put('/items/1', { id: 1, same: [1], n: null, version: 2 })).body;
        const c = (await api.delete('/items/1')).body;
        const d = (await api.post('/items', { id: 1 })).body;
        const of = ({ version, updatedAt }: any) => ({ store: 'items', key: 1, version, updatedAt });
        const patch = { set: { n: null, version: 2, updatedAt: b.updatedAt }, unset: ['gone'] };
        expect(await feed.take(4)).toEqual([
          { ...of(a), operation: 'add', patch: { set: a, unset: [] } },
          { ...of(b), operation: 'put', patch, previousUpdatedAt: a.updatedAt },
          { ...of(c), operation: 'delete' },
          { ...of(d), operation: 'add', patch: { set: d, unset: [] } },
        ]);
      });

      it('is silent on earlier, refused and repeated writes', async () => {
        const write = { ...add(1), idempotencyKey: 'a' };
        await api.batch([write]);
        const feed = await live();
        expect(statuses(await api.batch([write, add(1), remove(2)]))).toEqual([201, 409, 404]);
        await api.put('/items/1', { id: 1, version: 2 });
        expect(await feed.take(1)).toMatchObject([{ key: 1, version: 2 }]);
      });

      it("gives every reader each document's writes in order, whoever else has left", async () => {
        const [gone, ...readers] = [await live(), await live(), await live()];
        await gone.close();
        const versions = Array.from({ length: 20 }, (_, i) => i + 1);
        await Promise.all(
          ['a', 'b'].map((id) => api.batch(versions.map((v) => (v > 1 ? put(id, v) : add(id))))),
        );
        for (const reader of readers) {
          const events = await reader.take(40);
          for (const id of ['a', 'b']) {
            expect(events.filter(({ key }) => key === id).map(({ version }) => version)).toEqual(versions);
          }
        }
      });
    });
  });
}
