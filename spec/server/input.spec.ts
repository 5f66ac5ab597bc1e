import { gunzipSync } from 'node:zlib';
import { DEFAULT_LIMITS } from '../../lib/server/index.js';
import { createRateLimit } from '../../lib/server/writes/rate-limit.js';
import { formatStamp, parseStamp } from '../../lib/server/stamp.js';
import { add, clientOf, pathOf, put, refusal } from '../support/protocol-suite.js';
import { beforeTx, byHeader, gate, setUp, until } from './helpers.js';

const MiB = 1024 * 1024;
const nested = (levels: number) => `{"id":1,"a":${'['.repeat(levels - 1)}${']'.repeat(levels - 1)}}`;

describe('limits', () => {
  it('refuses a document over 1 MiB, alone or in a batch', async () => {
    const { api } = setUp();
    const tooLarge = refusal(413, 'document_too_large', /1048576 \(limits.documentBytes\)/);
    const text = 'x'.repeat(MiB + 1 - '{"id":1,"text":""}'.length);
    expect(await api.post('/items', { id: 1, text })).toMatchObject(tooLarge);
    expect(await api.batch([add(1, { text }), add(2)])).toMatchObject([tooLarge, { status: 201 }]);
  });

  it('stops reading an endless body, and reads none that is declared too long', async () => {
    const { api } = setUp();
    let sent = 0;
    const endless = () =>
      new ReadableStream(
        { pull: (stream) => stream.enqueue(new Uint8Array(((sent += 65536), 65536))) },
        { highWaterMark: 0 },
      );
    expect(await api.raw('POST', '/items', endless(), { 'Content-Length': `${2 * MiB}` })).toMatchObject(
      refusal(413),
    );
    expect(sent).toBe(0);
    expect(await api.raw('POST', '/items', endless())).toMatchObject(refusal(413));
    expect(sent).toBeLessThan(2 * MiB);
  });

  it('takes 64 levels of nesting and no more, in values and keys', async () => {
    const { api } = setUp();
    const tooDeep = refusal(400, 'nesting_too_deep', /64 \(limits.nesting\)/);
    expect((await api.raw('POST', '/items', nested(64))).status).toBe(201);
    for (const levels of [65, 400_000])
      expect(await api.raw('POST', '/items', nested(levels))).toMatchObject(tooDeep);
    const batch = `{"changes":[{"operation":"delete","store":"items","key":${nested(400_000)}}]}`;
    expect((await api.raw('POST', '/_batch', batch)).body.results).toMatchObject([tooDeep]);
  });

  it('hands the parser no deep nesting, and leaves brackets in text alone', async () => {
    const { api } = setUp();
    const parse = jest.spyOn(JSON, 'parse');
    const batch = `{"changes":[{"operation":"add","store":"items","value":${nested(1_000_000)}},${JSON.stringify(add(2))}]}`;
    const { body } = await api.raw('POST', '/_batch', batch);
    const longest = Math.max(...parse.mock.calls.map(([text]) => text.length));
    parse.mockRestore();
    expect(body.results).toMatchObject([refusal(400, 'nesting_too_deep'), { status: 201 }]);
    expect(longest).toBeLessThan(1000);
    expect(await api.raw('POST', '/items', '['.repeat(100_000))).toMatchObject(refusal(400, 'invalid_json'));
    const value = { id: 3, a: '\\', b: `"${'['.repeat(100)}`, c: JSON.parse(nested(63)) };
    expect((await api.batch([add(3, value)]))[0].body).toMatchObject(value);
  });

  it('refuses a batch whose objects would take far more memory than its bytes, but takes each document', async () => {
    const { api } = setUp({ limits: { documentBytes: 10_000, batchBytes: 80_000 } });
    const changes = [1, 2].map((id) => add(id, { list: Array(3300).fill({}) }));
    expect(await api.post('/_batch', { changes })).toMatchObject(
      refusal(413, 'batch_too_large', /objects and arrays/),
    );
    for (const change of changes) expect(await api.batch([change])).toMatchObject([{ status: 201 }]);
  });

  it("answers 429 to a scope's writes beyond its rate, and to no other scope's", async () => {
    const { as } = setUp({ authenticate: byHeader, limits: { writesPerSecond: 1 } });
    const limited = { ...refusal(429, 'rate_limited', /limits.writesPerSecond/), retryAfter: 1 };
    expect(await as('ann').batch([add(1), add(2)])).toMatchObject([{ status: 201 }, limited]);
    expect((await as('bob').post('/items', { id: 1 })).status).toBe(201);
  });

  it('allows a burst of one second, and then the rate', () => {
    let now = 0;
    const rateLimit = createRateLimit({ ...DEFAULT_LIMITS, writesPerSecond: 10 }, () => now);
    const takenAt = (time: number) => {
      now = time;
      for (let taken = 0; ; taken++) {
        try {
          rateLimit.take('ann');
        } catch {
          return taken;
        }
      }
    };
    expect([0, 50, 100, 600, 60_000].map(takenAt)).toEqual([10, 0, 1, 5, 10]);
  });

  it('refuses a batch of too many changes or bytes as a whole', async () => {
    const { api } = setUp({ limits: { batchBytes: 100_000 } });
    const changes = Array.from({ length: 1001 }, (_, id) => add(id));
    expect(await api.post('/_batch', { changes })).toMatchObject(
      refusal(413, 'batch_too_large', /batchChanges/),
    );
    const heavy = { changes: [add(1, { text: 'x'.repeat(100_000) })] };
    expect(await api.post('/_batch', heavy)).toMatchObject(refusal(413, 'batch_too_large', /batchBytes/));
    expect(await api.pull('items')).toEqual([]);
    expect(await api.batch(changes.slice(1))).toHaveLength(1000);
  });

  it("defers the conflicts that would swell a batch's reply", async () => {
    const { api } = setUp({ limits: { batchBytes: 1000 } });
    await api.post('/items', { id: 1, text: 'x'.repeat(600) });
    expect(await api.batch([add(1), add(1), add(1), add(2)])).toMatchObject([
      { status: 409 },
      { status: 409 },
      { ...refusal(503, 'reply_too_large'), retryAfter: 0 },
      { status: 201 },
    ]);
  });

  it('refuses a long key, store, idempotency key or page', async () => {
    const { api } = setUp();
    const id = 'é'.repeat(513);
    for (const reply of [await api.post('/items', { id }), await api.get(pathOf('items', id))]) {
      expect(reply).toMatchObject(refusal(400, 'key_too_long', /limits.keyBytes/));
    }
    expect(await api.get(pathOf('s'.repeat(256)))).toMatchObject(refusal(400, 'invalid_store'));
    const idempotencyKey = 'k'.repeat(256);
    expect(await api.batch([{ ...add(1), idempotencyKey }])).toMatchObject([
      refusal(400, 'invalid_idempotency_key'),
    ]);
    expect((await api.get('/items?size=1000')).status).toBe(200);
    expect(await api.get('/items?size=1001')).toMatchObject(
      refusal(400, 'page_too_large', /limits.pageRows/),
    );
  });

  it.each([{ queuedWrites: 2 }, { queuedBytes: 20 }])(
    'sheds writes beyond %j, until there is room',
    async (limits) => {
      const slow = gate();
      const { api, server } = setUp({
        limits,
        middleware: [beforeTx((txes) => slow.opened.then(() => txes))],
      });
      const accepted = api.batch([add(1), add(2), add(3)]);
      await until(() => server.getStats().writes.queued === 3);
      const reply = await api.post('/items', { id: 4 });
      expect(reply).toMatchObject(refusal(503, 'too_many_writes', new RegExp(Object.keys(limits)[0])));
      expect(reply.headers.get('retry-after')).toBe('1');
      slow.open();
      await accepted;
      expect((await api.post('/items', { id: 4 })).status).toBe(201);
    },
  );

  it('limits live feeds, per scope and in all, and frees the place of one that ends', async () => {
    const { as } = setUp({
      authenticate: byHeader,
      limits: { liveConnections: 2, liveConnectionsPerScope: 1 },
    });
    const anns = await as('ann').live();
    expect(await as('ann').get('/_live')).toMatchObject(
      refusal(503, 'too_many_feeds', /liveConnectionsPerScope/),
    );
    await as('bob').live();
    expect(await as('cy').get('/_live')).toMatchObject(refusal(503, 'too_many_feeds', /liveConnections\)/));
    await anns.close();
    await as('ann').live();
  });
});

describe('malformed requests', () => {
  it.each([
    ['POST', '/items', '', 400, 'invalid_json'],
    ['POST', '/items', '{"id":1,"n":1e999}', 400, 'invalid_number'],
    ['POST', '/items', Buffer.from('{"id":"é"}', 'latin1'), 400, 'invalid_encoding'],
    ['POST', '/items', Buffer.from('{"id":2}', 'utf16le'), 400, 'invalid_encoding'],
    ['POST', '/items', '{"label":"a"}', 400, 'missing_key'],
    ['POST', '/items', '{"id":{"$date":"2024-01-01"}}', 400, 'invalid_key'],
    ['POST', '/items/2', '{"id":3}', 400, 'key_mismatch'],
    ['PUT', '/items/1', '{"id":2,"version":2}', 400, 'key_mismatch'],
    ['PUT', '/items/1', '{"id":"1","version":2}', 400, 'key_mismatch'],
    ['PUT', '/items/1', '{"id":1,"version":"2"}', 400, 'invalid_version'],
    ['PUT', '/items/1', '[]', 400, 'invalid_document'],
    ['DELETE', '/items/', undefined, 400, 'invalid_key'],
    ['DELETE', '/items/%ED%A0%80', undefined, 400, 'invalid_url'],
    ['GET', '/_live/1', undefined, 400, 'invalid_store'],
    ['GET', '/items?size=0', undefined, 400, 'invalid_size'],
    ['GET', '/items?sort=id:desc', undefined, 400, 'invalid_sort'],
    ['GET', '/items?after=undefined', undefined, 400, 'invalid_cursor'],
    ['GET', '/items?seen=now', undefined, 400, 'invalid_cursor'],
    ['PUT', '/_attachments/a%20b', 'x', 400, 'invalid_attachment_id'],
    ['GET', '/_attachments', undefined, 400, 'invalid_attachment_id'],
    ['DELETE', '/_attachments/a', undefined, 405, 'method_not_allowed'],
    ['GET', '/', undefined, 404, 'no_route'],
    ['DELETE', '/items', undefined, 405, 'method_not_allowed'],
    ['PATCH', '/items/1', '{}', 405, 'method_not_allowed'],
    ['GET', '/_batch', undefined, 405, 'method_not_allowed'],
  ])('%s %s with %p is a %i %s, and changes nothing', async (method, path, body, status, error) => {
    const { api } = setUp();
    const stored = await api.post('/items', { id: 1 });
    expect(await api.raw(method, path, body)).toMatchObject(refusal(status, error));
    expect(await api.pull('items')).toEqual([stored.body]);
  });

  it('takes a byte-order mark, and a charset in the type', async () => {
    const type = { 'Content-Type': 'Application/JSON; charset=utf-8' };
    expect((await setUp().api.raw('POST', '/items', '\ufeff{"id":"é"}\r\n', type)).body.id).toBe('é');
  });

  it('takes a key with a slash that is not encoded, as synceddb sends it', async () => {
    const { api } = setUp();
    await api.post('/items', { id: 'a/b' });
    expect((await api.delete('/items/a/b')).body).toMatchObject({ id: 'a/b', version: -1 });
  });
});

describe('key paths', () => {
  const keyPaths = { users: 'name.first', lines: ['order', 'position'], settings: null };
  const updatedAt = expect.any(String);

  it('reads a nested or compound key, and writes it into the tombstone', async () => {
    const { api } = setUp({ keyPaths });
    await api.post('/users', { name: { first: 'Ann', last: 'A' }, id: 5 });
    await api.post('/lines', { order: 'x', position: 2 });
    expect((await api.delete('/users/Ann')).body).toEqual({ name: { first: 'Ann' }, version: -1, updatedAt });
    expect((await api.delete(pathOf('lines', ['x', 2]))).body).toEqual({
      order: 'x',
      position: 2,
      version: -1,
      updatedAt,
    });
    expect(await api.post('/lines', { order: 'x' })).toMatchObject(refusal(400, 'invalid_key'));
    expect(await api.post('/users/Bob', {})).toMatchObject(refusal(400, 'missing_key', /name.first/));
  });

  it('leaves the field id alone in a store without a key path', async () => {
    const { api } = setUp({ keyPaths });
    expect((await api.post('/settings/user', { id: 42 })).body).toEqual({ id: 42, version: 1, updatedAt });
    expect(await api.post('/settings', { id: 42 })).toMatchObject(
      refusal(400, 'missing_key', /key goes in the URL/),
    );
  });

  it('never lists a row without its key', async () => {
    const { api } = setUp();
    await api.batch([add(1), { ...put(1, 2), value: { version: 2 } }, { ...add(2), value: {} }]);
    expect(await api.pull('items')).toMatchObject([{ id: 1, version: 2 }, { id: 2 }]);
  });
});

describe('options', () => {
  it.each([
    [{ storage: 'app.sqlite' }, /sqliteStorage\(file\)/],
    [{ authenticat: () => 'a' }, /no option "authenticat"/],
    [{ authenticate: null }, /authenticate must be of type function/],
    [{ limits: { maxRows: 1 } }, /no limit "maxRows"/],
    [{ limits: { keyBytes: 4096 } }, /keyBytes must be a whole number from 1 to 2048/],
    [{ schemas: { a: {} } }, /schemas.a must be a Standard Schema/],
    [{ keyPaths: { a: 'version' } }, /keyPaths.a must be/],
    [{ cors: { origins: ['localhost:4200'] } }, /is no origin/],
    [{ cors: { origins: ['*'], credentials: true } }, /List the origins/],
    [{ allowedHosts: ['https://a.example'] }, /is no host name/],
  ])('refuses %j', (options, message) => expect(() => setUp(options as any)).toThrow(message));

  it('serves under basePath, and nowhere else', async () => {
    const { api, server } = setUp({ basePath: '/api/v1/' });
    expect((await clientOf(server.fetch, 'http://localhost/api/v1').post('/items', { id: 1 })).status).toBe(
      201,
    );
    for (const path of ['/items', '/api/v1items'])
      expect(await api.get(path)).toMatchObject(refusal(404, 'no_route'));
  });
});

it.each([
  ['gzip, deflate, br', 'gzip'],
  ['br, gzip;q=0', null],
  ['', null],
])('answers Accept-Encoding "%s" with a page in the coding %s', async (accepted, coding) => {
  const { api, server } = setUp();
  const { body } = await api.post('/items', { id: 1, text: 'é'.repeat(2000) });
  const response = await server.fetch(
    new Request('http://localhost/items', { headers: { 'Accept-Encoding': accepted } }),
  );
  const bytes = Buffer.from(await response.arrayBuffer());
  expect(response.headers.get('content-encoding')).toBe(coding);
  expect(JSON.parse(`${coding ? gunzipSync(bytes) : bytes}`).data).toEqual([body]);
});

it("logs each request's scope, duration and refusal code", async () => {
  const records: unknown[] = [];
  const { api, as } = setUp({ authenticate: byHeader, log: (record) => records.push(record) });
  await as('ann').post('/items', { id: 1 });
  await as('ann').post('/items', { id: 1 });
  await api.get('/items');
  const duration = expect.any(Number);
  expect(records).toMatchObject([
    { message: 'POST /items 201', scope: 'ann', duration, code: undefined },
    { message: 'POST /items 409', scope: 'ann', duration, code: 'conflict' },
    { message: 'GET /items 401', scope: undefined, duration, code: 'unauthenticated' },
  ]);
});

it('reads a cursor of any precision or zone, and never as later than it is', () => {
  const stamp = Date.UTC(2024, 1, 29, 12) * 1000 + 7008;
  expect(formatStamp(stamp)).toBe('2024-02-29T12:00:00.007008Z');
  const forms = [
    '12:00:00.007008Z',
    '12:00:00.007008999Z',
    '13:00:00.007+01:00',
    '12:00:00Z',
    '12:00:00',
    '25:00:00Z',
  ];
  expect(forms.map((time) => parseStamp(`2024-02-29T${time}`))).toEqual([
    ...[stamp, stamp, stamp - 8, stamp - 7008],
    ...[undefined, undefined],
  ]);
});
