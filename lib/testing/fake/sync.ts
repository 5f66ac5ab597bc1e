import { distinctUntilChanged, filter, map, of, type Observable } from 'rxjs';
import { documentId } from '../../protocol/change.js';
import { isEqual, isFields, versionOf } from '../../protocol/values.js';
import type { Sync } from '../../service/synclane.js';
import { createTask } from '../../service/task.js';
import type { Device } from './device.js';
import type { FakeState } from './state.js';

/** Emits once `condition` holds. Fails if the database is closed or reset first. */
function when(state: FakeState, what: string, condition: () => boolean): Observable<void> {
  const { life, device } = state;
  return life.changes$.pipe(
    filter(() => {
      if (life.hasEnded || state.device !== device) throw new Error(`The database closed before ${what}`);
      return condition();
    }),
  );
}

function whenPushed(state: FakeState, storeName: string, key: IDBValidKey): Observable<void> {
  const { outbox } = state.device;
  const id = documentId(storeName, key);
  const since = outbox.pending(storeName, key)[0]?.id ?? Infinity;
  return when(state, `${id} was pushed`, () => outbox.pending(storeName, key).length === 0).pipe(
    map(() => {
      const rejected = outbox.rejected.find(
        (change) => change.id >= since && documentId(change.storeName, change.key) === id,
      );
      if (rejected) throw new Error(rejected.cause.message, { cause: rejected });
    }),
  );
}

function retry(device: Device, id: number): boolean {
  const change = device.outbox.takeRejected(id);
  if (!change) return false;
  const { operation, storeName, key, value } = change;
  const row = device.store(storeName).get(key);
  if (operation === 'delete') {
    device.write('delete', storeName, { key, value: undefined });
  } else {
    const next = isFields(value) ? { ...value, version: versionOf(row) } : value;
    device.write(row === undefined ? 'add' : 'put', storeName, { key, value: next });
  }
  return true;
}

function start(state: FakeState): void {
  if (state.given.state === 'stopped') state.setStatus({ state: 'idle' });
}

/** The fake's members that show and steer sync. */
export function syncMembers(state: FakeState): Sync {
  const { life } = state;
  return {
    status$: life.changes$.pipe(
      map(() => state.status()),
      distinctUntilChanged((a, b) => isEqual(a, b)),
    ),
    events$: life.during(state.events$),
    rejected$: life.query(() => state.device.outbox.rejected),
    pending$: (name, key) => life.query(() => state.device.outbox.pending(name, key).length > 0),
    whenPushed: (name, key) => life.task(() => whenPushed(state, name, key)),
    syncNow: () => life.now(() => state.status()),
    retryRejected: (id) => state.write((device) => retry(device, id)),
    dismissRejected: (id) => state.write(({ outbox }) => outbox.takeRejected(id) !== undefined),
    start: () => life.now(() => start(state)),
    stop() {
      state.setStatus({ state: 'stopped' });
      return createTask(of(undefined));
    },
  };
}
