import { marbles } from 'rxjs-marbles/jest';
import { request } from '../../../lib/backend/http/request.js';

it(
  'gives a request up after requestTimeout, and aborts it',
  marbles((m) => {
    const fetch = jest.fn((_url, _init) => new Promise<Response>(() => {}));
    const context = { requestTimeout: 5, scheduler: m.scheduler, fetch };
    const error = new Error('GET /items timed out after 5 ms');
    m.expect(request(context, { baseUrl: '/api', path: '/items' })).toBeObservable('-----#', {}, error);
    m.flush();
    expect(fetch.mock.calls.map(([url, init]) => [url, init.signal.aborted])).toEqual([['/api/items', true]]);
  }),
);
