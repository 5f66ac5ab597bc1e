import { empty, json, redirected, scripted } from './support.js';

const base = { id: 7, title: 'a', done: false };
const done = { ...base, done: true };
const theirs = { ...base, title: 'theirs' };
const unchanged = { precondition: (current) => current.title === base.title };
const acknowledged = (document?: unknown) => ({ outcome: 'acknowledged', document });
const page = (status = 200, type = 'text/html') =>
  new Response('<!DOCTYPE html><h1>Sign in</h1>', { status, headers: { 'Content-Type': type } });

describe('a create', () => {
  it("sends neither its key, nor sync's fields, nor a lock", async () => {
    const api = scripted([json(base, 201)], { lockField: 'lock' });
    expect(await api.add({ id: 'local', title: 'a', version: 1, remoteId: 3, lock: 4 })).toEqual(
      acknowledged(base),
    );
    expect(api.lines).toEqual(['POST /api/tasks {"title":"a"}']);
  });

  it('sends its key with clientKeys, at any key path', async () => {
    const api = scripted([empty(201), json({ sys: { id: 'local' }, title: 'A' })], { clientKeys: true });
    expect(await api.add({ title: 'a' }, { keyPath: 'sys.id' })).toMatchObject({ document: { title: 'A' } });
    expect(api.lines).toEqual(['POST /api/tasks {"title":"a","sys":{"id":"local"}}', 'GET /api/tasks/local']);
  });

  it.each([
    ['a receipt', json({ id: 7, ok: true }), 'GET /api/tasks/7'],
    ['a Location', empty(201, { Location: 'http://internal/api/tasks?id=eq.7' }), 'GET /api/tasks?id=eq.7'],
  ])('reads the document when the reply has only %s', async (_name, reply, line) => {
    const api = scripted([reply, json(base)]);
    expect([await api.add({ title: 'a' }), api.lines[1]]).toEqual([acknowledged(base), line]);
  });

  it('keeps the id of a receipt though that read fails', async () => {
    const api = scripted([json({ id: 7 }), new TypeError('Failed to fetch')]);
    expect(await api.add({ title: 'a' })).toEqual(acknowledged({ id: 7, title: 'a' }));
  });

  it('is not sent again for a reply that tells no id', async () => {
    expect(await scripted([empty(201)]).add({ title: 'a' })).toEqual(acknowledged());
  });

  it('meets the document that has its key, with clientKeys', async () => {
    const api = scripted(
      [json({}, 500), json({ id: 'local' }), json({ title: ['required'] }, 400), json({}, 404)],
      { clientKeys: true },
    );
    expect(await api.add({})).toMatchObject({ outcome: 'conflict', document: { id: 'local' } });
    expect(await api.add({})).toMatchObject({ outcome: 'refused', body: { title: ['required'] } });
  });
});

describe('an update', () => {
  it('sends the changed fields, and a removed one as null', async () => {
    const api = scripted([json(done)]);
    const value = { id: 7, done: true, tags: ['x'] };
    expect(await api.put({ ...base, tags: ['x'], none: null }, {}, { value })).toEqual(acknowledged(done));
    expect(api.lines).toEqual(['PATCH /api/tasks/7 {"done":true,"title":null}']);
  });

  it('sends all fields when its base is unknown', async () => {
    const api = scripted([json(done)]);
    await api.put(undefined, done);
    expect(api.lines).toEqual(['PATCH /api/tasks/7 {"title":"a","done":true}']);
  });

  it("sends the document with PUT, under the API's own names", async () => {
    const api = scripted([json({ ...done, version: 'v2' })], { update: 'PUT' });
    expect(await api.put({ ...base, $version: 'v2' }, { done: true })).toEqual(
      acknowledged({ ...done, $version: 'v2' }),
    );
    expect(api.lines).toEqual(['PUT /api/tasks/7 {"title":"a","done":true,"version":"v2","id":7}']);
  });

  it('only reads when it changes nothing', async () => {
    const api = scripted([json(base)]);
    expect([await api.put(base, {}), api.lines]).toEqual([acknowledged(base), ['GET /api/tasks/7']]);
  });

  it('goes into and comes out of an envelope', async () => {
    const api = scripted([json({ tasks: done })], {
      wrap: (fields, store) => ({ [store]: fields }),
      unwrap: (body, store) => body[store],
    });
    expect(await api.put(base, { done: true })).toEqual(acknowledged(done));
    expect(api.lines).toEqual(['PATCH /api/tasks/7 {"tasks":{"done":true}}']);
  });

  it.each([
    ['nothing', empty()],
    ['a receipt', json({ ok: true })],
    ['an empty array', json([])],
    ['OK, labelled as HTML', new Response('OK', { headers: { 'Content-Type': 'text/html' } })],
  ])('reads the document when the reply is %s', async (_name, reply) => {
    expect(await scripted([reply, json(done)]).put(base, { done: true })).toEqual(acknowledged(done));
  });

  it.each([
    ['is gone', empty(), json([]), { outcome: 'missing' }],
    ['was not changed', json([]), json([base]), { outcome: 'refused' }],
    ['cannot be read now', empty(), json({}, 503), { outcome: 'retry' }],
    ['may not be read', empty(), json({}, 403), acknowledged()],
  ])('tells when the document then %s', async (_name, reply, reading, result) => {
    expect(await scripted([reply, reading]).put(base, { done: true })).toMatchObject(result);
  });
});

describe('a change that must not overwrite', () => {
  it('reads first where there is no lock', async () => {
    const api = scripted([json(base), json(done), json(theirs)]);
    expect(await api.put(base, { done: true }, unchanged)).toEqual(acknowledged(done));
    expect(await api.put(base, { done: true }, unchanged)).toEqual({ outcome: 'conflict', document: theirs });
    expect(api.lines.map((line) => line.split(' ')[0])).toEqual(['GET', 'PATCH', 'GET']);
  });

  it("sends its base's lock at once, and reads after a 409", async () => {
    const api = scripted([empty(409), json({ ...theirs, version: 4 })], { lockField: 'version' });
    const result = await api.put({ ...base, $version: 3 }, { done: true, $version: 1 }, unchanged);
    expect(result).toMatchObject({ outcome: 'conflict', document: { ...theirs, $version: 4 } });
    expect(api.lines).toEqual(['PATCH /api/tasks/7 {"done":true,"version":3}', 'GET /api/tasks/7']);
  });

  it('reads a lock that its base lacks', async () => {
    const api = scripted([json({ ...base, lock: 0 }), json(done)], { lockField: 'lock' });
    await api.put(base, { done: true });
    expect(api.lines[1]).toBe('PATCH /api/tasks/7 {"done":true,"lock":0}');
  });

  it('reads before a delete, which cannot carry a lock field', async () => {
    const api = scripted([json({ ...theirs, lock: 1 })], { lockField: 'lock' });
    expect(await api.remove({ base: { ...base, lock: 0 }, ...unchanged })).toMatchObject({
      outcome: 'conflict',
    });
  });

  it.each([{}, { lockField: 'lock' }, { ifMatch: true }])(
    'is refused by a 409 that no lock explains, with %j',
    async (options) => {
      const api = scripted([json({ code: '23505' }, 409), json({ ...base, lock: 0 })], options);
      expect(await api.put({ ...base, lock: 0 }, { title: 'taken' })).toMatchObject({
        outcome: 'refused',
        body: { code: '23505' },
      });
    },
  );

  it('sends the ETag that it read, and reads again after a 412', async () => {
    const api = scripted([json(base, 200, { ETag: '"1"' }), empty(412), json(theirs, 200, { ETag: '"2"' })], {
      ifMatch: true,
    });
    expect(await api.remove({ base, ...unchanged })).toMatchObject({ outcome: 'conflict', document: theirs });
    expect(api.lines[1]).toBe('DELETE /api/tasks/7 If-Match: "1"');
  });

  it("sends OData's ETag at once, and only as a header", async () => {
    const api = scripted([json(done)], { ifMatch: true });
    await api.put({ ...base, '@odata.etag': 'W/"2"' }, { done: true, '@odata.etag': 'W/"1"' }, unchanged);
    expect(api.lines).toEqual(['PATCH /api/tasks/7 If-Match: W/"2" {"done":true}']);
  });

  it('matches any ETag once it may overwrite', async () => {
    const api = scripted([empty()], { ifMatch: true });
    expect([await api.remove({ base }), api.lines]).toEqual([
      acknowledged(),
      ['DELETE /api/tasks/7 If-Match: *'],
    ]);
  });
});

describe.each([
  ['a create', (api) => api.add({ title: 'a' }), 'refused'],
  ['an update', (api) => api.put(base, { done: true }), 'missing'],
  ['a delete', (api) => api.remove(), 'missing'],
])('the reply to %s', (_name, write, notFound) => {
  it.each([
    ['a web page', () => page()],
    ['a web page labelled as JSON', () => page(200, 'application/json')],
    ['a redirect to a list', () => redirected('/api/tasks/', json([base]))],
    ['a redirect to a session', () => redirected('/session', json({ id: 1, user: null }))],
    ['a 503', () => json({}, 503)],
  ])('settles nothing if it is %s', async (_name, reply) => {
    expect(await write(scripted([reply()]))).toMatchObject({ outcome: 'retry' });
  });

  it.each([
    [{ outcome: notFound, doubtful: true }, () => page(404)],
    [{ outcome: notFound, doubtful: true }, () => json({ message: 'no Route matched' }, 404)],
    [{ outcome: 'refused', doubtful: true }, () => redirected('/sign-in', page(403))],
    [{ outcome: notFound, doubtful: false }, () => empty(410)],
    [
      { outcome: 'refused', doubtful: false, body: { title: ['long'] } },
      () => json({ title: ['long'] }, 422),
    ],
    [{ outcome: 'unauthorized' }, () => empty(401)],
    [{ outcome: 'retry', retryAfter: 2000 }, () => empty(429, { 'Retry-After': '2' })],
  ])('gives %j', async (result, reply) => {
    expect(await write(scripted([reply()]))).toMatchObject(result);
  });
});

it('takes a redirect to the written document for an acknowledgement', async () => {
  const api = scripted([redirected('/api/tasks/7', json(base)), redirected('/api/tasks/7/', empty())]);
  expect([await api.add({ title: 'a' }), await api.remove()]).toEqual([acknowledged(base), acknowledged()]);
});

it.each([
  ['an id that no URL can hold', {}, (api) => api.remove({ id: '..' }), 'URL path'],
  ['such a key, with clientKeys', { clientKeys: true }, (api) => api.add({}, { key: '' }), 'URL path'],
  ['a value that is no object', {}, (api) => api.add('text'), 'only objects'],
  ['a wrap that throws', { wrap: () => JSON.parse('') }, (api) => api.add({}), 'SyntaxError'],
])('finds %s unsendable', async (_name, options, write, message) => {
  const api = scripted([], options);
  expect([await write(api), api.lines]).toEqual([
    { outcome: 'unsendable', message: expect.stringContaining(message) },
    [],
  ]);
});
