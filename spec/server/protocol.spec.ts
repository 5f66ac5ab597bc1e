import { createSyncServer, sqliteStorage } from '../../lib/server/index.js';
import { describeProtocol } from '../support/protocol-suite.js';

describeProtocol('SQLite', () => createSyncServer({ storage: sqliteStorage(':memory:') }));
