import { Refusal } from '../../protocol/refusal.js';
import type { Log } from '../log.js';
import type { SyncStorage } from './storage.js';

/** The refusal for a request that the database failed. Clients retry it. */
export function storageRefusal(error: unknown): Refusal {
  const { name, message } = error as Error;
  const cause =
    name === 'SetupError' ? message : "The database is unavailable. The cause is in the server's log.";
  return new Refusal(503, 'storage_unavailable', cause, 1);
}

/** The same storage, whose failures are logged and become 503s. */
export function guardStorage(storage: SyncStorage, log: Log): SyncStorage {
  const fail = (error: unknown): never => {
    log({ level: 'error', event: 'storage_error', message: 'The database failed.', error });
    throw storageRefusal(error);
  };
  return {
    check: () => storage.check().catch(fail),
    get: (scope, document) => storage.get(scope, document).catch(fail),
    page: (query) => storage.page(query).catch(fail),
    commit: (commit) => storage.commit(commit).catch(fail),
    follow: storage.follow?.bind(storage),
    sweep: () => storage.sweep().catch(fail),
    close: () => storage.close(),
  };
}
