import { createAttachments } from '../../lib/attachments/index.js';
import { SyncManager } from '../../lib/index.js';
import { json, scenario, type Rig } from '../support/sync-rig.js';

export const DAY = 24 * 3_600_000;

/** The two routes for files, in front of the rig's backend. `intercept` may answer instead, or throw. */
function fileRoutes({ time, backend }: Rig) {
  const routes = {
    stored: new Map<string, string>(),
    log: [] as { method: string; id: string; headers: Headers; at: number }[],
    latency: 100,
    intercept: (_request): any => undefined,
    count: (method: string) => routes.log.filter((request) => request.method === method).length,
    async fetch(url: string, init: any) {
      const [, id] = url.split('/api/_attachments/');
      if (!id) return backend.fetch(url, init);
      const request = { method: init.method, id, headers: init.headers, at: time.now() };
      routes.log.push(request);
      await time.sleep(routes.latency);
      const answer = await routes.intercept(request);
      if (answer) return answer;
      if (init.method === 'GET')
        return routes.stored.has(id) ? new Response(routes.stored.get(id)) : json(404);
      routes.stored.set(id, await time.outside(() => init.body.text()));
      return json(201);
    },
  };
  return routes;
}

function withFiles(rig: Rig, fileOptions: object, syncOptions: object) {
  const { db, time, sleep } = rig;
  const { scheduler } = time;
  const routes = fileRoutes(rig);
  const files = createAttachments(db, { scheduler, ...fileOptions });
  const options = {
    scheduler,
    fetch: routes.fetch,
    fetchInterval: 100 * DAY,
    attachments: files,
    ...syncOptions,
  };
  const sync = new SyncManager(db, 'http://backend/api/', options);
  const add = (text: string) => files.add(new File([text], `${text}.txt`, { type: 'text/plain' }));
  return {
    ...rig,
    routes,
    files,
    sync,
    add,
    /** Adds a document with a new file, and gives the reference. */
    async attach(id: number, text = `file ${id}`) {
      const photo = await add(text);
      await db.add('items', { id, photo });
      return photo;
    },
    /** A file that only the backend has. */
    remoteFile(text: string) {
      routes.stored.set(text, text);
      return { $attachment: text, type: 'text/plain', size: text.length };
    },
    textOf: (photo) => files.get(photo).then((blob) => time.outside(() => blob.text())),
    /** The ids of the files whose bytes are on the device. */
    held: async () =>
      (await db.getAllKeys('_local_offsets')).filter((key) => key[0] === 'file-bytes').map((key) => key[1]),
    run: (ms = 1000) => (sync.start(), sleep(ms)),
  };
}

/** A test body with attachments, in virtual time. */
export const fileScenario = (
  body: (rig: ReturnType<typeof withFiles>) => Promise<unknown>,
  { files = {}, sync = {}, stores = undefined as any } = {},
) => scenario((rig) => body(withFiles(rig, files, sync)), {}, stores);

export function record<T>(source$: { subscribe: any }) {
  const seen: T[] = [];
  const subscription = source$.subscribe({
    next: (value) => seen.push(value),
    error: (error) => seen.push(error.message),
  });
  return { seen, subscription };
}
