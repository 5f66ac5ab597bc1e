import { firstValueFrom } from 'rxjs';
import { restBackend } from '../../../lib/backend/rest/index.js';
import { SyncManager, type Backend, type SyncOptions } from '../../../lib/index.js';
import { createMemoryBackend } from '../../../lib/testing/index.js';
import { closeTestDBs, openTestDB, type Stores } from '../../support/database.js';
import { virtualTime, type VirtualTime } from '../../support/virtual-time.js';

const references = { projects: { lead: 'tasks' }, tasks: { project: 'projects', related: 'tasks' } };

async function createRig(
  time: VirtualTime,
  options: SyncOptions,
  crud: object,
  rest: object,
  stores: Stores,
) {
  const { scheduler, sleep } = time;
  const api = createMemoryBackend({ crud, scheduler, keyPaths: { links: ['task', 'tag'] } });
  const db = await openTestDB(stores);
  /** Stands between the API's reply and sync. */
  const link = { reply: async (_line: string, response: Response) => response };
  /** Each request, such as `GET /tasks?page=2`. */
  const requests: string[] = [];
  async function fetch(url: string, init: RequestInit) {
    requests.push(`${init.method} ${url.slice(api.url.length)}`);
    return link.reply(`${init.method} ${new URL(url).pathname}`, await api.fetch(url, init));
  }
  /** Another manager of the same database, as another tab has. */
  const newManager = (
    more: SyncOptions = {},
    backend: Backend = restBackend(api.url, { references, ...rest }),
  ) => new SyncManager(db, backend, { scheduler, fetch, retry: { min: 100, max: 400 }, ...options, ...more });
  const sync = newManager();
  const events: any[] = [];
  sync.events$.subscribe((event) => events.push(event));
  return {
    requests,
    newManager,
    events,
    warnings: () => events.filter(({ type }) => type === 'warning').map(({ message }) => message),
    status: () => firstValueFrom(sync.status$),
    api,
    db,
    sync,
    link,
    scheduler,
    sleep,
    /** Starts sync and lets this much time pass. */
    run(ms = 5000) {
      sync.start();
      return sleep(ms);
    },
    edit: async (store: string, key, fields: object) =>
      db.put(store, { ...(await db.get(store, key)), ...fields }),
    /** The writes that reached the API, such as `put tasks 1`. */
    writes: () =>
      api.calls
        .filter(({ operation }) => operation !== 'fetch')
        .map(({ operation, store, key }) => [operation, store, key].filter(Boolean).join(' ')),
    pending: async () => (await firstValueFrom(sync.status$)).pending,
    rejected: async () =>
      (await firstValueFrom(sync.rejected$)).map(({ key, cause }) => `${key}: ${cause.message}`),
    /** The reply to the next such request, `GET /tasks` say, takes this long. */
    delayReply(line: string, ms: number) {
      const others = link.reply;
      link.reply = async (seen, response) => {
        if (seen !== line) return others(seen, response);
        link.reply = others;
        await sleep(ms);
        return response;
      };
    },
  };
}

/** A test body that runs the real library against a CRUD API in memory, in virtual time. */
export const scenario =
  (
    body: (rig: Awaited<ReturnType<typeof createRig>>) => Promise<unknown>,
    options: SyncOptions = {},
    crud = {},
    rest = {},
    stores: Stores = { projects: { keyPath: 'id' }, tasks: { keyPath: 'id' } },
  ) =>
  async () => {
    const time = virtualTime();
    await time
      .drive(async () => {
        try {
          await body(await createRig(time, options, crud, rest, stores));
        } finally {
          closeTestDBs();
          await time.sleep(1);
        }
      })
      .finally(time.restore);
  };
