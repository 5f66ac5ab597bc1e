import { transformSync } from 'esbuild';
import { restBackend } from '../../lib/backend/rest/index.js';
import { createSyncServer, sqliteStorage } from '../../lib/server/index.js';
import { createMemoryBackend } from '../../lib/testing/index.js';
import { read, samplesOf } from '../docs/pages.js';
import { itConforms, type Fetch } from './conformance.js';

describe('the plain protocol, on the server', () => {
  let server: ReturnType<typeof createSyncServer>;
  afterEach(() => server.close());

  itConforms(async () => {
    server = createSyncServer({ storage: sqliteStorage(':memory:') });
    const fetch: Fetch = async (url, init) => server.fetch(new Request(url, init));
    async function list(store: string) {
      const { data } = await (await fetch(`http://localhost/${store}`, {})).json();
      return data.filter(({ version }) => version > 0);
    }
    return { connect: () => 'http://localhost', fetch, list };
  });
});

describe.each([
  ['PATCH', {}, {}],
  ['PUT and a lock', { lockField: 'version' }, { lockField: 'version', update: 'PUT' as const }],
  ['clientKeys', {}, { clientKeys: true }],
])('restBackend with %s, on the memory backend', (_name, crud, options) => {
  itConforms(async () => {
    const api = createMemoryBackend({ crud: { pageSize: 10, ...crud } });
    const backend = restBackend(api.url, { references: { tasks: { projectId: 'projects' } }, ...options });
    return { connect: () => backend, fetch: api.fetch, list: async (store) => api.getAll(store) };
  });
});

describe("the manual's sample", () => {
  const sample = { exports: {} as any };
  const [{ code }] = samplesOf(read('docs/reference/backends.md'));
  new Function('module', transformSync(code, { loader: 'ts', format: 'cjs' }).code)(sample);

  /** The vendor's client that the sample wraps. */
  function sdkOf(fetch: Fetch) {
    async function call(method: string, path: string, body?: unknown) {
      const response = await fetch(`http://localhost/${path}`, { method, body: JSON.stringify(body) });
      if (response.status >= 500) throw new Error('The service is busy');
      return response.ok && response.status !== 204 ? response.json() : undefined;
    }
    return {
      async list(table: string, page = '') {
        const { results, next } = await call('GET', table + page);
        return { records: results, nextPage: next ?? undefined };
      },
      find: (table: string, id: string) => call('GET', `${table}/${id}`),
      insert: (table: string, record: object) => call('POST', table, record),
      replace: (table: string, id: string, record: object) => call('PUT', `${table}/${id}`, record),
      remove: (table: string, id: string) => call('DELETE', `${table}/${id}`),
    };
  }

  itConforms(async () => {
    const api = createMemoryBackend({ crud: { pageSize: 10 } });
    return {
      connect: (fetch) => sample.exports.sdkBackend(sdkOf(fetch)),
      fetch: api.fetch,
      list: async (store) => api.getAll(store),
    };
  });
});
