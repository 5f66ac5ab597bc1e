import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSyncServer, sqliteStorage } from '../../../lib/server/index.js';

export const NAMES = ['a', 'b', 'c'];

/** The server on a SQLite file. Each user has a realm of their own, and the `members` also have `team`. */
export function operate() {
  const folder = mkdtempSync(join(tmpdir(), 'simulation-'));
  const [data, backup] = [join(folder, 'data'), join(folder, 'backup')];
  const members = new Set(NAMES);
  mkdirSync(data);
  mkdirSync(backup);

  async function start(purges: boolean) {
    const server = createSyncServer({
      storage: sqliteStorage(join(data, 'db.sqlite')),
      limits: purges ? { tombstoneRetention: 1 } : {},
      authenticate(request) {
        const user = request.headers.get('Authorization')!;
        return { scope: 'all', user, realms: members.has(user) ? [user, 'team'] : [user] };
      },
    });
    await server.fetch(new Request('http://localhost/_health'));
    return server;
  }
  const replace = (target: string, source: string) => {
    rmSync(target, { recursive: true });
    cpSync(source, target, { recursive: true });
  };

  let running = start(false);
  return {
    joinOrLeave(user: string) {
      if (!members.delete(user)) members.add(user);
    },
    fetch: async (request: Request) => (await running).fetch(request),
    async close() {
      await (await running).close();
      rmSync(folder, { recursive: true });
    },
    async restart(kind: string) {
      const stopping = running;
      running = (async () => {
        await (await stopping).close();
        if (kind === 'backup') replace(backup, data);
        if (kind === 'restore') replace(data, backup);
        // Stamps follow the real clock.
        await sleep(3);
        return start(kind === 'purge');
      })();
      await running;
    },
  };
}
