import { createHttpClient } from './client.js';
import {
  HttpClient,
  HttpResponse,
  withFetch,
  withInterceptors,
  type HttpInterceptorFn,
} from '@angular/common/http';
import { inject } from '@angular/core';
import { catchError, EMPTY, firstValueFrom, of, switchMap, throwError } from 'rxjs';
import { httpClientFetch } from '../../../lib/angular/index.js';
import { restBackend } from '../../../lib/backend/rest/index.js';
import { SyncManager } from '../../../lib/index.js';
import { createMemoryBackend } from '../../../lib/testing/index.js';
import { openTestDB } from '../../support/database.js';
import { until } from '../../support/until.js';

afterEach(() => jest.restoreAllMocks());

/** A `fetch` through `HttpClient` and these interceptors, behind which `network` answers. */
function through(network: (url: any, init: any) => Promise<Response>, ...interceptors: HttpInterceptorFn[]) {
  jest.spyOn(globalThis, 'fetch').mockImplementation(network);
  return httpClientFetch(createHttpClient([withFetch(), withInterceptors(interceptors)]));
}

/** What apps write: it adds a token, and after a 401 gets a new one and tries again. */
function tokenInterceptor(): HttpInterceptorFn {
  let token = 'expired';
  return (request, next) => {
    if (request.url.endsWith('/token')) return next(request);
    const http = inject(HttpClient);
    const send = () => next(request.clone({ setHeaders: { Authorization: token } }));
    return send().pipe(
      catchError((error) => {
        if (error.status !== 401) return throwError(() => error);
        return http.post<string>('/token', {}).pipe(switchMap((fresh) => ((token = fresh), send())));
      }),
    );
  };
}

/** Lets only the newest token through to a memory backend. */
function guard(backend: ReturnType<typeof createMemoryBackend>) {
  const session = {
    token: 'first',
    refreshStatus: 200,
    async fetch(url: string, init: RequestInit) {
      if (url === '/token') return Response.json(session.token, { status: session.refreshStatus });
      const isSignedIn = new Headers(init.headers).get('Authorization') === session.token;
      return isSignedIn ? backend.fetch(url, init) : Response.json({}, { status: 401 });
    },
  };
  return session;
}

describe('with an interceptor that refreshes a token', () => {
  async function setUp() {
    const api = createMemoryBackend({ url: '/api', crud: true });
    const session = guard(api);
    const db = await openTestDB();
    const sync = new SyncManager(db, restBackend('/api'), {
      fetch: through(session.fetch, tokenInterceptor()),
    });
    return { api, session, db, sync };
  }

  it('pulls and pushes, and sync never sees the 401', async () => {
    const { api, session, db, sync } = await setUp();
    api.put('items', { title: 'pulled' });
    expect((await sync.syncNow()).lastError).toBeUndefined();
    session.token = 'second';
    await db.add('items', { id: 'new', title: 'pushed' });
    await db.delete('items', 1);
    expect(await sync.syncNow()).toMatchObject({ pending: 0 });
    expect(api.getAll('items')).toEqual([{ id: 2, title: 'pushed' }]);
  });

  it('keeps a change when the refresh is refused, and rejects one that the API refuses', async () => {
    const { api, session, db, sync } = await setUp();
    session.refreshStatus = 400;
    await db.add('items', { id: 'new' });
    expect(await sync.syncNow()).toMatchObject({ pending: 1 });

    session.refreshStatus = 200;
    api.fail(422, { when: { operation: 'add' }, body: { title: ['required'] } });
    await until(async () => expect(await sync.syncNow()).toMatchObject({ pending: 0 }));
    expect(await firstValueFrom(sync.rejected$)).toMatchObject([
      { cause: { status: 422, body: { title: ['required'] } } },
    ]);
  });

  it('carries the live feed', async () => {
    const backend = createMemoryBackend({ url: '/api' });
    const db = await openTestDB();
    const fetch = through(guard(backend).fetch, tokenInterceptor());
    const sync = new SyncManager(db, '/api', { fetch, live: true, fetchInterval: Infinity });
    const events: string[] = [];
    sync.sync$.subscribe(({ type }) => events.push(type));
    await until(() => expect(events).toContain('connected'));
    await sync.syncNow();
    for (const title of ['é', '😀']) {
      backend.put('items', { id: 1, title });
      await until(async () => expect(await db.get('items', 1)).toMatchObject({ title }));
    }
  });
});

it.each([(url) => `${url}/`, (url) => `${url}.json`])(
  'a refusal counts behind an interceptor that changes the URL: %s',
  async (rewrite) => {
    const api = createMemoryBackend({ url: '/api', crud: true });
    const network = async (url, init) =>
      Object.defineProperty(await api.fetch(url.replace('.json', ''), init), 'url', { value: url });
    const fetch = through(network, (request, next) => next(request.clone({ url: rewrite(request.url) })));
    const db = await openTestDB();
    const sync = new SyncManager(db, restBackend('/api'), { fetch });
    api.fail(422, { when: { operation: 'add' } });
    await db.add('items', { id: 'new' });
    expect(await sync.syncNow()).toMatchObject({ state: 'idle', pending: 0 });
    expect(await firstValueFrom(sync.rejected$)).toMatchObject([{ cause: { status: 422 } }]);
  },
);

it('passes bytes, status and headers on unchanged', async () => {
  const bytes = new Uint8Array([0, 255, 128]);
  const fetch = through(
    async (_url, { body }) => new Response(body, { status: 429, headers: { 'Retry-After': '3' } }),
  );
  const response = await fetch('/api/file', { method: 'PUT', body: new Blob([bytes]) });
  expect([response.status, response.headers.get('Retry-After'), response.redirected]).toEqual([
    429,
    '3',
    false,
  ]);
  expect(new Uint8Array(await response.arrayBuffer())).toEqual(bytes);
});

it('takes the JSON with which an interceptor answers', async () => {
  const fetch = through(Promise.reject, () => of(new HttpResponse({ body: [{ id: 1 }] })));
  expect(await (await fetch('/api/items')).json()).toEqual([{ id: 1 }]);
});

it.each([
  ['https://api.test/v2/items', false],
  ['https://app.test/api/items/', true],
  ['https://app.test/sign-in?next=/api/items', true],
])('tells whether a reply from %s was redirected, where the client does not say', async (url, redirected) => {
  const fetch = through(Promise.reject, () => of(new HttpResponse({ url })));
  expect(await fetch('/api/items?page=2')).toMatchObject({ url, redirected });
});

it.each<[string, HttpInterceptorFn[]]>([
  ['the network fails', []],
  ['an interceptor swallows the request', [() => EMPTY]],
])('fails when %s', async (_name, interceptors) => {
  const fetch = through(() => Promise.reject(new TypeError('Failed to fetch')), ...interceptors);
  for (const url of ['/api/items', '/api/_live']) await expect(fetch(url)).rejects.toThrow(TypeError);
});

it('aborts the request with its signal', async () => {
  let sent: AbortSignal | undefined;
  const fetch = through((_url, { signal }) => new Promise(() => (sent = signal)));
  const controller = new AbortController();
  const response = fetch('/api/items', { signal: controller.signal });
  await until(() => expect(sent).toBeDefined());
  controller.abort();
  await expect(response).rejects.toMatchObject({ name: 'AbortError' });
  expect(sent!.aborted).toBe(true);
});

it('ends a live feed whose text has grown large', async () => {
  const chunk = new TextEncoder().encode(':'.repeat(100_000));
  let chunks = 0;
  const feed = new ReadableStream({ pull: (body) => (++chunks > 30 ? body.close() : body.enqueue(chunk)) });
  const response = await through(async () => new Response(feed))('/api/_live');
  expect((await response.text()).length).toBe(1_000_000);
});
