import { firstValueFrom } from 'rxjs';
import { SyncManager, type SyncEvent, type SyncOptions } from '../../lib/index.js';
import { closeTestDBs, openTestDB, type Stores } from './database.js';
import { virtualTime, type VirtualTime } from './virtual-time.js';

export const json = (status: number, body?: unknown, headers = {}) =>
  new Response(body === undefined ? null : JSON.stringify(body), { status, headers });

/** A plain REST backend that answers writes without a body. `intercept` may answer instead, or throw. */
function plainBackend(time: VirtualTime) {
  const documents = new Map<string, any>();
  let clock = 0;

  const write = (store: string, document) =>
    documents.set(`${store}/${document.id}`, {
      version: (documents.get(`${store}/${document.id}`)?.version ?? 0) + 1,
      ...document,
      updatedAt: ++clock,
    });

  function handle({ method, store, key, body, query }) {
    if (method === 'GET' && key === undefined) {
      const newer = [...documents]
        .filter(
          ([name, { updatedAt }]) => name.startsWith(`${store}/`) && updatedAt > Number(query.get('after')),
        )
        .map(([, document]) => document)
        .sort((a, b) => a.updatedAt - b.updatedAt);
      return json(200, { data: newer.slice(0, 100), hasMore: newer.length > 100 });
    }
    const found = documents.get(`${store}/${key ?? body.id}`);
    const current = found?.version === -1 ? undefined : found;
    if (!current && method !== 'POST') return json(404);
    if (method === 'GET') return json(200, current);
    if (method !== 'DELETE' && current && body.version !== (method === 'PUT' && current.version + 1)) {
      return json(409, current);
    }
    write(store, body ?? { id: current.id, version: -1 });
    return json(method === 'POST' ? 201 : 204);
  }

  const backend = {
    log: [] as any[],
    write,
    get: (id, store = 'items') => documents.get(`${store}/${id}`),
    latency: (_request): number => 10,
    intercept: (_request, _handle: () => Response): any => undefined,
    pushes: () => backend.log.filter(({ method }) => method !== 'GET'),
    polls: () => backend.log.filter(({ method, key }) => method === 'GET' && key === undefined),
    /** The pushes as text, such as `PUT /items/1 204`. */
    lines: () => backend.pushes().map(({ method, path, status }) => `${method} ${path} ${status}`),
    async fetch(url: string, init: RequestInit) {
      const { pathname, searchParams: query } = new URL(url);
      const path = pathname.replace('/api', '');
      const [store, key] = path.slice(1).split('/').map(decodeURIComponent);
      const body = init.body && JSON.parse(init.body as string);
      const { method, headers } = init;
      const request: any = { url, method, path, store, key, query, body, headers, init, at: time.now() };
      backend.log.push(request);
      await time.sleep(backend.latency(request));
      const response = (await backend.intercept(request, () => handle(request))) ?? handle(request);
      Object.assign(request, { status: response.status, end: time.now() });
      return response;
    },
  };
  return backend;
}

async function createRig(time: VirtualTime, options: SyncOptions, stores?: Stores) {
  const backend = plainBackend(time);
  const tab = async (more: SyncOptions = {}, name?: string, opening = {}) => {
    const db = await openTestDB(stores, name ? { name, ...opening } : {});
    const defaults = { scheduler: time.scheduler, fetch: backend.fetch };
    return { db, sync: new SyncManager(db, 'http://backend/api', { ...defaults, ...options, ...more }) };
  };
  const { db, sync } = await tab();
  const events: SyncEvent[] = [];
  sync.events$.subscribe((event) => events.push(event));
  return {
    db,
    sync,
    backend,
    events,
    time,
    sleep: time.sleep,
    /** Closes the database, and opens its next version with a new manager. */
    async upgrade(upgrade: (db, tx) => unknown, more?: SyncOptions) {
      db.close();
      return tab(more, db.name, {
        version: db.version + 1,
        upgrade: (db, _from, _to, tx) => upgrade(db, tx),
      });
    },
    /** A second connection and manager on the same database. */
    newTab: (more?: SyncOptions) => tab(more, db.name),
    status: () => firstValueFrom(sync.status$),
    rejected: () => firstValueFrom(sync.rejected$),
    /** Puts documents on the backend, pulls them, and forgets the requests. Sync is stopped afterwards. */
    async pulled(...documents) {
      for (const document of documents) backend.write('items', document);
      await sync.syncNow();
      backend.log.length = 0;
    },
    edit: async (id, fields) => db.put('items', { ...(await db.get('items', id)), ...fields }),
    /** Starts sync and lets this much time pass. */
    run(ms = 1000) {
      sync.start();
      return time.sleep(ms);
    },
  };
}

export type Rig = Awaited<ReturnType<typeof createRig>>;

/** A test body that runs the real library against a scripted backend, in virtual time. */
export const scenario =
  (body: (rig: Rig) => Promise<unknown>, options: SyncOptions = {}, stores?: Stores) =>
  async () => {
    const time = virtualTime();
    try {
      await time.drive(async () => {
        const rig = await createRig(time, options, stores);
        try {
          await body(rig);
        } finally {
          // While the clock still runs, or a leader's last transaction would never end.
          closeTestDBs();
          await time.sleep(1);
        }
      });
    } finally {
      time.restore();
    }
  };
