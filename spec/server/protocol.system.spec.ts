import { createSyncServer, postgresStorage } from '../../lib/server/index.js';
import { type Postgres, startPostgres } from '../support/postgres.js';
import { describeProtocol } from '../support/protocol-suite.js';

let postgres: Postgres;
beforeAll(async () => (postgres = await startPostgres()));
afterAll(() => postgres.close());

describeProtocol('PostgreSQL', async () =>
  createSyncServer({ storage: postgresStorage(await postgres.createDatabase()) }),
);
