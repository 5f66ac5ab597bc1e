import { firstValueFrom } from 'rxjs';
import { restBackend } from '../../../lib/backend/rest/index.js';
import { SyncManager, type SyncOptions } from '../../../lib/index.js';
import { createMemoryBackend } from '../../../lib/testing/index.js';
import { closeTestDBs, openTestDB } from '../../support/database.js';
import { virtualTime, type VirtualTime } from '../../support/virtual-time.js';

const references = { projects: { lead: 'tasks' }, tasks: { project: 'projects', related: 'tasks' } };

async function createRig(time: VirtualTime, options: SyncOptions, crud: object, rest: object) {
  const { scheduler, sleep } = time;
  const api = createMemoryBackend({ crud, scheduler });
  const db = await openTestDB({ projects: { keyPath: 'id' }, tasks: { keyPath: 'id' } });
  /** Stands between the API's reply and sync. */
  const link = { reply: async (_line: string, response: Response) => response };
  const sync = new SyncManager(db, restBackend(api.url, { references, ...rest }), {
    scheduler,
    fetch: async (url, init) =>
      link.reply(`${init.method} ${new URL(url).pathname}`, await api.fetch(url, init)),
    retry: { min: 100, max: 400 },
    ...options,
  });
  return {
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
  ) =>
  async () => {
    const time = virtualTime();
    await time
      .drive(async () => {
        try {
          await body(await createRig(time, options, crud, rest));
        } finally {
          closeTestDBs();
          await time.sleep(1);
        }
      })
      .finally(time.restore);
  };
