import { marbles } from 'rxjs-marbles/jest';
import { pathOf, request } from '../../lib/sync/http.js';
import { settingsOf } from '../../lib/sync/options.js';

it(
  'gives a request up after requestTimeout, and aborts it',
  marbles((m) => {
    const fetch = jest.fn((_url, _init) => new Promise<Response>(() => {}));
    const settings = settingsOf('/api', { requestTimeout: 5, scheduler: m.scheduler, fetch });
    const error = new Error('GET /items timed out after 5 ms');
    m.expect(request(settings, { path: '/items' })).toBeObservable('-----#', {}, error);
    m.flush();
    expect(fetch.mock.calls.map(([url, init]) => [url, init.signal.aborted])).toEqual([['/api/items', true]]);
  }),
);

it.each([
  ['a/b?c#d e', '/my%20items/a%2Fb%3Fc%23d%20e'],
  [0, '/my%20items/0'],
  [['a', 1], '/my%20items/%5B%22a%22%2C1%5D'],
])('keeps the key %j within its path segment', (key, path) => {
  expect(pathOf(settingsOf('', {}), 'put', 'my items', key)).toBe(path);
});
