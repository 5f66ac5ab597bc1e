import { createMemoryBackend, type MemoryBackendOptions } from '../../lib/testing/index.js';

function setUp(options: MemoryBackendOptions = { crud: true }) {
  const backend = createMemoryBackend(options);
  async function call(method: string, path: string, body?: unknown) {
    const response = await backend.fetch(path, { method, body: JSON.stringify(body) });
    return [response.status, response.status === 204 ? undefined : await response.json()];
  }
  return { backend, call };
}

it('assigns ids that never come again, adds nothing else, and keeps no tombstone', async () => {
  const { backend, call } = setUp();
  expect(await call('POST', '/tasks', { title: 'a' })).toEqual([201, { id: 1, title: 'a' }]);
  expect(await call('DELETE', '/tasks/1/')).toEqual([204, undefined]);
  expect(backend.put('tasks', { title: 'b' })).toEqual({ id: 2, title: 'b' });
  expect(await call('GET', '/tasks')).toEqual([200, [{ id: 2, title: 'b' }]]);
});

it('merges a PATCH and replaces with a PUT', async () => {
  const { backend, call } = setUp({ crud: true, keyPaths: { tasks: 'pk' } });
  backend.put('tasks', { pk: 5, title: 'a' });
  expect(await call('PATCH', '/tasks/5', { done: true })).toEqual([200, { pk: 5, title: 'a', done: true }]);
  expect(await call('PUT', '/tasks/5', { title: 'b' })).toEqual([200, { pk: 5, title: 'b' }]);
  expect(backend.calls).toMatchObject([
    { operation: 'put', key: '5', value: { done: true } },
    { operation: 'put' },
  ]);
});

it('pages and filters a list', async () => {
  const { backend, call } = setUp({ crud: { pageSize: 1 } });
  for (const list of ['x', 'y', 'x']) backend.put('tasks', { list });
  expect(await call('GET', '/tasks?list=x')).toEqual([
    200,
    { count: 2, next: '?list=x&page=2', results: [{ id: 1, list: 'x' }] },
  ]);
  expect(await call('GET', '/tasks?list=x&page=2')).toMatchObject([
    200,
    { next: null, results: [{ id: 3 }] },
  ]);
});

it('refuses a stale lock after another client has written', async () => {
  const { backend, call } = setUp({ crud: { lockField: 'lock' } });
  backend.put('tasks', { title: 'a' });
  backend.conflict('tasks', 1, { title: 'theirs' });
  expect((await call('PATCH', '/tasks/1', { title: 'mine', lock: 0 }))[0]).toBe(409);
  expect(backend.get('tasks', 1)).toEqual({ id: 1, title: 'theirs', lock: 1 });
});

it.each([
  ['GET', '/tasks/2', undefined, 404],
  ['GET', '/tasks/1/more', undefined, 404],
  ['DELETE', '/tasks', undefined, 404],
  ['GET', '/tasks?page=0', undefined, 400],
  ['GET', '/%', undefined, 400],
  ['POST', '/tasks', [], 400],
  ['POST', '/tasks', { id: 1 }, 409],
])('answers %s %s %j with %d', async (method, path, body, status) => {
  const { backend, call } = setUp({ crud: { pageSize: 5 } });
  backend.put('tasks', {});
  expect((await call(method, path, body))[0]).toBe(status);
});

it('says what a test does wrong', () => {
  expect(() => setUp({ crud: { pageSize: 0 } })).toThrow('crud.pageSize');
  expect(() => setUp().backend.delete('tasks', 1)).toThrow('has no document "1"');
  expect(() => setUp().backend.put('tasks', 'text')).toThrow('only objects');
});

it('has the habits of real APIs: partial replies, recast values and summaries', async () => {
  const { call } = setUp({ crud: { replies: 'partial', recast: true, summaries: ['title'] } });
  await call('POST', '/tasks', { title: ' a ' });
  expect(await call('PATCH', '/tasks/1', { done: true })).toEqual([200, { id: 1, done: true }]);
  expect(await call('GET', '/tasks/1')).toEqual([200, { id: 1, title: 'a', done: 1 }]);
  expect(await call('GET', '/tasks')).toEqual([200, [{ id: 1, title: 'a' }]]);
});

it('answers an expired session with a status, or as a guest, until the user signs in', async () => {
  const { backend, call } = setUp();
  backend.put('tasks', {});
  backend.expireSession();
  expect([(await call('GET', '/tasks'))[0], backend.isSignedIn()]).toEqual([403, false]);
  const signIn = backend.expireSession('guest');
  expect([await call('GET', '/tasks'), (await call('DELETE', '/tasks/1'))[0]]).toEqual([[200, []], 404]);
  signIn();
  expect([await call('GET', '/tasks'), backend.isSignedIn()]).toEqual([[200, [{ id: 1 }]], true]);
});

it('limits the rate, and says when to come back', async () => {
  const { backend } = setUp({
    crud: { rateLimit: { requests: 1, per: 60_000 } },
    scheduler: { now: () => 0 } as any,
  });
  const [first, second] = [await backend.fetch('/tasks'), await backend.fetch('/tasks')];
  expect([first.status, second.status, second.headers.get('Retry-After')]).toEqual([200, 429, '60']);
});
