// The app's backend: synclane's server, with two users and some inspections to start from.
// PORT and DB (a SQLite file) come from the environment.
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
// In a project of your own, this is 'synclane/server'. The repository's copy finds its better-sqlite3.
import { createSyncServer, Refusal, sqliteStorage } from '../../../dist/esm/server/index.js';
import { seed } from './seed.mjs';

const TEAM = 'team';
/** A name stands in for a token. A real backend verifies one here. */
const USERS = ['Ada', 'Ben'];

const sync = createSyncServer({
  storage: sqliteStorage(process.env.DB || fileURLToPath(new URL('inspections.sqlite', import.meta.url))),
  basePath: '/api',
  allowedHosts: ['localhost'],
  authenticate(request) {
    const user = USERS.find((name) => request.headers.get('authorization') === `Bearer ${name}`);
    return user && { scope: TEAM, user };
  },
  authorize(_scope, { store, operation }, { user }) {
    if (operation === 'delete' && user !== 'Ada') {
      throw new Refusal(403, 'not_supervisor', 'Only a supervisor may delete an inspection.');
    }
    return store === 'inspections';
  },
});

await seed(sync.documents(TEAM));

const server = createServer(sync.listener).listen(Number(process.env.PORT || 4000), '127.0.0.1', () => {
  console.log(`The backend is at http://127.0.0.1:${server.address().port}`);
});
