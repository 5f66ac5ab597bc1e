import { asyncScheduler, firstValueFrom, from } from 'rxjs';
import { restBackend, type RestOptions } from '../../../lib/backend/rest/index.js';

export const json = (body: unknown, status = 200, headers = {}) =>
  new Response(JSON.stringify(body), { status, headers });

export const empty = (status = 204, headers = {}) => new Response(null, { status, headers });

export const redirected = (url: string, response: Response) =>
  Object.defineProperties(response, { redirected: { value: true }, url: { value: url } });

/** `restBackend` for the store `tasks`, on an API that gives these replies in turn. An `Error` is a failed request. */
export function scripted(
  replies: (Response | Error)[],
  options: RestOptions = {},
  url = '/api',
  context = {},
) {
  const backend = restBackend(url, options);
  const inits: RequestInit[] = [];
  /** Each request as text, such as `PATCH /api/tasks/7 {"done":true}`. */
  const lines: string[] = [];

  async function fetch(url: string, init: RequestInit) {
    const ifMatch = new Headers(init.headers).get('If-Match');
    lines.push([init.method, url, ifMatch && `If-Match: ${ifMatch}`, init.body].filter(Boolean).join(' '));
    inits.push(init);
    const reply = replies.shift() ?? new Error('The script has no more replies');
    if ('stack' in reply) throw reply;
    return reply;
  }

  const ask = (method: 'pull' | 'push' | 'get', request: object): Promise<any> => {
    const given = { fetch, requestTimeout: 60_000, scheduler: asyncScheduler, ...context };
    return firstValueFrom(
      from<any>(backend[method]!({ storeName: 'tasks', keyPath: 'id', ...request } as any, given)),
    );
  };

  return {
    lines,
    inits,
    pull: (request = {}) => ask('pull', request),
    get: (id: unknown) => ask('get', { id }),
    add: (value: unknown, more = {}) => ask('push', { operation: 'add', key: 'local', value, ...more }),
    put: (base: any, fields: object, more = {}) =>
      ask('push', { operation: 'put', key: 'local', id: 7, base, value: { ...base, ...fields }, ...more }),
    remove: (more = {}) => ask('push', { operation: 'delete', key: 'local', id: 7, ...more }),

    /** The pages of one poll. */
    async poll(request = {}) {
      const pages = [await ask('pull', request)];
      while (pages.at(-1).hasMore) pages.push(await ask('pull', { ...request, cursor: pages.at(-1).cursor }));
      return { pages, documents: pages.flatMap(({ documents }) => documents), cursor: pages.at(-1).cursor };
    },
  };
}
