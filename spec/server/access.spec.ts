import { Refusal } from '../../lib/server/index.js';
import { add, clientOf, put, refusal, remove } from '../support/protocol-suite.js';
import { byHeader, setUp, until } from './helpers.js';

describe('authenticate', () => {
  it('guards every route but the health check', async () => {
    const { api } = setUp({ authenticate: byHeader });
    const replies = await Promise.all([
      ...['/items', '/items/1', '/_live'].map((path) => api.get(path)),
      ...['/items', '/items/1', '/_batch'].map((path) => api.post(path, { id: 1, changes: [] })),
      api.put('/items/1', { id: 1, version: 2 }),
      api.delete('/items/1'),
      api.get('/items', { 'x-user': '' }),
    ]);
    for (const reply of replies) expect(reply).toMatchObject(refusal(401, 'unauthenticated'));
    expect(await api.get('/_health')).toMatchObject({ status: 200, body: { status: 'ok' } });
  });

  it.each([
    [true],
    [{ id: 1 }],
    [7],
    ['\ud800'],
    ['x'.repeat(256)],
    [{ scope: 'a', realm: ['b'] }],
    [{ scope: 'a', realms: 'b' }],
    [{ scope: 'a', realms: null }],
    [{ scope: 'a', realms: [7] }],
    [{ scope: 'a', user: {} }],
  ])('may not return %j', async (scope) => {
    const { api, logs } = setUp({ authenticate: () => scope as any });
    expect(await api.get('/items')).toMatchObject(refusal(500));
    expect(`${logs[0].error}`).toMatch(/authenticate must return text/);
  });

  it.each([new Error('secret'), 'secret'])('keeps what it throws (%p) from the client', async (thrown) => {
    const { api, logs } = setUp({ authenticate: () => Promise.reject(thrown) });
    expect(await api.get('/items')).toMatchObject(refusal(500, 'internal_error', /^(?!.*secret)/));
    expect(logs).toHaveLength(1);
  });

  it('chooses the answer with a Refusal', async () => {
    const { api } = setUp({ authenticate: () => Promise.reject(new Refusal(429, 'slow_down', 'Later.', 9)) });
    const reply = await api.get('/items');
    expect([reply, reply.headers.get('retry-after')]).toMatchObject([refusal(429, 'slow_down'), '9']);
    expect(() => new Refusal(409, 'x', 'y')).toThrow(/not 409/);
  });

  it.each([
    ['no longer hold', () => null],
    ['stand for another scope', () => 'bob'],
    ['have other realms', () => ({ scope: 'ann', realms: ['a'] })],
    ['cannot be checked', () => Promise.reject(new Error('Down.'))],
  ])('ends a live feed when its credentials %s', async (_, later) => {
    let authenticate: () => any = () => 'ann';
    let checks = 0;
    const { api, server } = setUp({
      authenticate: () => (checks++, authenticate()),
      limits: { reauthenticateInterval: 5 },
    });
    const feed = await api.live();
    await until(() => checks > 3);
    expect(server.getStats().live.connections).toBe(1);
    authenticate = later;
    expect(await feed.rest()).toEqual([]);
    expect(server.getStats().live.connections).toBe(0);
  });
});

describe('authorize', () => {
  it('sees each change with its scope, and refuses each on its own', async () => {
    const authorize = jest.fn(async (_, { operation, key }) => {
      if (key === 3) throw new Refusal(422, 'unlucky', 'Not 3.');
      return operation !== 'delete';
    });
    const api = setUp({ authenticate: byHeader, authorize }).as('ann');
    expect(await api.batch([add(1), remove(1), add(3), put(1, 2)])).toMatchObject([
      { status: 201 },
      refusal(403, 'forbidden'),
      refusal(422, 'unlucky'),
      { status: 200 },
    ]);
    expect(authorize.mock.calls[0].slice(0, 2)).toEqual(['ann', add(1)]);
    expect(await api.delete('/items/1')).toMatchObject(refusal(403));
    expect(await api.pull('items')).toMatchObject([{ id: 1, version: 2 }]);
  });

  it('frees the lane when it hangs', async () => {
    const authorize = (_, { value }) => (value.hang ? new Promise<boolean>(() => undefined) : true);
    const { api } = setUp({ authorize, limits: { writeTimeout: 100 } });
    expect(await api.post('/items', { id: 1, hang: true })).toMatchObject(refusal(503, 'write_timeout'));
    await api.post('/items', { id: 1 });
    await until(async () => (await api.get('/items/1')).status === 200);
  });

  it('refuses unless it returns true', async () => {
    const { api } = setUp({ authorize: (() => undefined) as any });
    expect(await api.post('/items', { id: 1 })).toMatchObject(refusal(403));
  });
});

describe('other origins', () => {
  const origin = 'https://app.example';
  const preflight = {
    origin,
    'access-control-request-method': 'PUT',
    'access-control-request-headers': 'x-user',
  };
  const corsOf = ({ headers }: any) =>
    Object.fromEntries([...headers].filter(([name]) => name.startsWith('access-')));

  it.each([origin, 'null', 'http://localhost:81', ''])(
    'can neither write nor read unless listed (%j)',
    async (origin) => {
      const { api } = setUp({ cors: { origins: ['https://other.example'] } });
      for (const reply of [
        await api.raw('POST', '/items', '{"id":1}', { origin, 'Content-Type': 'text/plain' }),
        await api.post('/_batch', { changes: [add(1)] }, { origin }),
        await api.raw('OPTIONS', '/items', undefined, { ...preflight, origin }),
        await api.get('/_live', { origin }),
      ]) {
        expect([reply, corsOf(reply)]).toEqual([
          expect.objectContaining(refusal(403, 'origin_not_allowed')),
          {},
        ]);
      }
      expect(await api.pull('items')).toEqual([]);
    },
  );

  it('cannot write with a form even where the Origin header is lost', async () => {
    const reply = await setUp().api.raw('POST', '/items', '{"id":1}', {
      'Content-Type': 'text/plain;application/json',
    });
    expect(reply).toMatchObject(refusal(415, 'unsupported_media_type'));
  });

  it("do not include the server's own, also behind a proxy", async () => {
    const { api } = setUp();
    expect((await api.post('/items', { id: 1 }, { origin: 'http://localhost' })).status).toBe(201);
    expect((await api.post('/items', { id: 2 }, { origin, 'sec-fetch-site': 'same-origin' })).status).toBe(
      201,
    );
    const otherScheme = { origin: 'https://localhost', 'sec-fetch-site': 'cross-site' };
    expect((await api.post('/items', { id: 3 }, otherScheme)).status).toBe(403);
  });

  it('get a preflight without credentials once listed, and can read refusals and the feed', async () => {
    const cors = { origins: ['HTTPS://App.example:443/'], credentials: true };
    const { api, server } = setUp({ authenticate: byHeader, cors });
    const allowed = {
      'access-control-allow-origin': origin,
      'access-control-allow-credentials': 'true',
      'access-control-expose-headers': 'Retry-After, Synclane-View',
    };
    const reply = await api.raw('OPTIONS', '/items/1', undefined, preflight);
    expect([reply.status, corsOf(reply)]).toMatchObject([
      204,
      { ...allowed, 'access-control-allow-headers': 'x-user' },
    ]);
    expect(corsOf(await api.get('/items', { origin }))).toEqual(allowed);
    expect(corsOf(await clientOf(server.fetch, undefined, { origin, 'x-user': 'ann' }).openFeed())).toEqual(
      allowed,
    );
  });

  it('get no cookies by default, and only the listed headers', async () => {
    const { api } = setUp({ cors: { origins: ['*'], headers: ['Authorization'] } });
    const headers = corsOf(await api.raw('OPTIONS', '/items', undefined, preflight));
    expect(headers['access-control-allow-headers']).toBe('Content-Type, Idempotency-Key, Authorization');
    expect(headers).not.toHaveProperty('access-control-allow-credentials');
  });
});

// These requests go straight to the handler: the host is only text in a URL.
describe('host names', () => {
  const statusAt = async (host: string, options = {}) =>
    (
      await clientOf(setUp(options).server.fetch, `http://${host}`, { origin: `http://${host}` }).get(
        '/items',
      )
    ).status;

  it('are refused by a server without authentication, which DNS rebinding would lay open', async () => {
    for (const host of ['rebound.example:4000', 'localhost.example', '127.0.0.1.example']) {
      expect(await statusAt(host)).toBe(403);
    }
    for (const host of ['localhost:1', 'app.localhost', '127.0.0.1', '[::1]:4000'])
      expect(await statusAt(host)).toBe(200);
  });

  it('are taken when listed, or when there is authentication and no list', async () => {
    const authenticate = () => 'ann';
    expect(await statusAt('sync.example:8080', { allowedHosts: ['Sync.example'] })).toBe(200);
    expect(await statusAt('sync.example', { authenticate })).toBe(200);
    expect(await statusAt('other.example', { authenticate, allowedHosts: ['sync.example'] })).toBe(403);
  });
});
