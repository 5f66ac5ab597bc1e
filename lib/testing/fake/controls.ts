import type { RejectionCause } from '../../protocol/change.js';
import { keyId } from '../../protocol/keys.js';
import { checkKey } from './keys.js';
import type { FakeState } from './state.js';
import type { Row } from './store.js';
import type { FakeControls } from './types.js';

const FORBIDDEN = { reason: 'refused', status: 403, message: 'The backend answered 403' } as const;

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

function reject(state: FakeState, storeName: string, key: IDBValidKey, cause: RejectionCause): void {
  const changes = state.device.outbox.reject(storeName, key, cause);
  if (changes.length === 0) {
    throw new Error(`${keyId(key)} in store "${storeName}" has no pending change to reject`);
  }
  state.device.store(storeName).set({ key, value: changes[0].base });
  state.announce(changes.map(({ id }) => ({ type: 'rejected', storeName, key, id, cause })));
}

/** What a test does in place of the backend, the network and the disk. */
export function controls(state: FakeState): Omit<FakeControls, 'outbox'> {
  return {
    rows: (name) => state.device.store(name).select(),
    pull: (name, value, key) => pull(state, name, state.device.store(name).prepare(value, key)),
    pullDelete: (name, key) => pull(state, name, { key: checkKey(key), value: undefined }),
    acknowledge: (name, key) => acknowledge(state, name, key),
    reject: (name, key, cause) => reject(state, name, key, { ...FORBIDDEN, ...cause }),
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
