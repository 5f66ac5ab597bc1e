import { Refusal } from '../../protocol/refusal.js';
import type { InFlight } from '../in-flight.js';
import type { Log } from '../log.js';
import type { SyncStorage } from './storage.js';

/** The refusal for a request that the database failed. Clients retry it. */
export function storageRefusal(error: unknown): Refusal {
  const { name, message } = error as Error;
  const cause =
    name === 'SetupError' ? message : "The database is unavailable. The cause is in the server's log.";
  return new Refusal(503, 'storage_unavailable', cause, 1);
}

/** The same storage, whose failures are logged and become 503s, and whose work a shutdown waits for. */
export function guardStorage(storage: SyncStorage, inFlight: InFlight, log: Log): SyncStorage {
  const { files } = storage;
  const guard = <T>(work: Promise<T>): Promise<T> =>
    inFlight.track(work).catch((error: unknown) => {
      log({ level: 'error', event: 'storage_error', message: 'The database failed.', error });
      throw storageRefusal(error);
    });

  return {
    check: () => guard(storage.check()),
    checkWritable: () => guard(storage.checkWritable()),
    get: (scope, document) => guard(storage.get(scope, document)),
    read: (wanted) => guard(storage.read(wanted)),
    page: (query) => guard(storage.page(query)),
    commit: (commit) => guard(storage.commit(commit)),
    follow: storage.follow?.bind(storage),
    files: {
      find: (scope, ids) => guard(files.find(scope, ids)),
      touch: (scope, id) => guard(files.touch(scope, id)),
      referrers: (scope, ids) => guard(files.referrers(scope, ids)),
      readChunk: (upload, position) => guard(files.readChunk(upload, position)),
      begin: (upload) => guard(files.begin(upload)),
      writeChunk: (upload, position, bytes) => guard(files.writeChunk(upload, position, bytes)),
      finish: (file) => guard(files.finish(file)),
      discard: (upload) => guard(files.discard(upload)),
    },
    sweep: (retention) => guard(storage.sweep(retention)),
    erase: (scope) => guard(storage.erase(scope)),
    close: () => storage.close(),
  };
}
