import { conflictCause, type RejectionCause } from '../../protocol/change.js';
import { keyId } from '../../protocol/keys.js';
import type { SyncProblem } from '../../sync/status/events.js';
import { checkKey } from './keys.js';
import type { PendingChange } from './outbox.js';
import type { FakeState } from './state.js';
import type { Row } from './store.js';
import type { FakeControls } from './types.js';

const FORBIDDEN = { reason: 'refused', status: 403, message: 'The backend answered 403' } as const;
const SERVER_ERROR = { status: 500, message: 'The backend answered 500' };

function pull(state: FakeState, storeName: string, row: Row): void {
  state.device.receive(storeName, row);
  state.given = { ...state.given, pulled: state.given.pulled + 1 };
  state.announce([{ type: 'pulled', storeName, count: 1, hasMore: false }]);
}

function acknowledge(state: FakeState, storeName?: string, key?: IDBValidKey): void {
  const changes = state.device.outbox.take(storeName, key);
  state.announce(
    changes.map(({ storeName, key, operation }) => ({ type: 'pushed', storeName, key, operation })),
  );
}

/** The oldest pending change of a document. A test that expects one where there is none has gone wrong. */
function oldestChange(state: FakeState, storeName: string, key: IDBValidKey): PendingChange {
  const [oldest] = state.device.outbox.pending(storeName, key);
  if (!oldest) throw new Error(`${keyId(key)} in store "${storeName}" has no pending change`);
  return oldest;
}

function reject(state: FakeState, { storeName, key }: PendingChange, cause: RejectionCause): void {
  const changes = state.device.reject(storeName, key, cause);
  state.announce(changes.map(({ id }) => ({ type: 'rejected', storeName, key, id, cause })));
}

function conflict(state: FakeState, storeName: string, remote: Row): void {
  const change = oldestChange(state, storeName, remote.key);
  state.device.receive(storeName, remote);
  state.events$.next({ type: 'conflict', storeName, key: remote.key });
  reject(state, change, conflictCause('conflict', "The backend's copy won"));
}

function failPush(state: FakeState, change: PendingChange, error: SyncProblem): void {
  state.device.outbox.noteFailure(change, error);
  state.announce([{ type: 'error', error }]);
}

/** What a test does in place of the backend, the network and the disk. */
export function controls(state: FakeState): Omit<FakeControls, 'outbox' | 'pullFile' | 'setProgress'> {
  return {
    rows: (name) => state.device.store(name).select(),
    pull: (name, value, key) => pull(state, name, state.device.store(name).prepare(value, key)),
    pullDelete: (name, key) => pull(state, name, { key: checkKey(key), value: undefined }),
    acknowledge: (name, key) => acknowledge(state, name, key),
    reject: (name, key, cause) => reject(state, oldestChange(state, name, key), { ...FORBIDDEN, ...cause }),
    conflict: (name, remote, key) => conflict(state, name, state.device.store(name).prepare(remote, key)),
    failPush: (name, key, error) =>
      failPush(state, oldestChange(state, name, key), { ...SERVER_ERROR, ...error }),
    finishPull: (name) => state.finishPull(name),
    setStatus: (fields) => state.setStatus(fields),
    emit: (event) => state.events$.next(event),
    failNextWrite(error) {
      state.writeFailures.push(error);
    },
    fail(error) {
      state.given = { ...state.given, lastError: { message: String(error) } };
      state.life.fail(error);
    },
  };
}
