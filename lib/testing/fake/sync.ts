import { distinctUntilChanged, filter, map, of, type Observable } from 'rxjs';
import { documentId, type RejectedChange } from '../../protocol/change.js';
import { mergeDeeply } from '../../protocol/deep-merge.js';
import { withVersion } from '../../protocol/documents.js';
import { isEqual, versionOf } from '../../protocol/values.js';
import type { Sync } from '../../service/synclane.js';
import { createTask } from '../../service/task.js';
import type { SyncStatus } from '../../sync/status/events.js';
import { checkChoice } from '../../sync/status/rejected.js';
import { copy } from './copy.js';
import type { Device } from './device.js';
import { checkKey } from './keys.js';
import type { FakeState } from './state.js';

function whenPushed(state: FakeState, storeName: string, key: IDBValidKey): Observable<void> {
  const { life, device } = state;
  const id = documentId(storeName, key);
  const since = device.outbox.pending(storeName, key)[0]?.id ?? Infinity;
  const hasGone = (): boolean => life.hasEnded || state.device !== device;
  return life.changes$.pipe(
    filter(() => hasGone() || device.outbox.pending(storeName, key).length === 0),
    map(() => {
      if (hasGone()) throw new Error(`The database closed before ${id} was pushed`);
      const rejected = device.outbox.rejected.find(
        (change) => change.id >= since && documentId(change.storeName, change.key) === id,
      );
      if (rejected) throw new Error(rejected.cause.message, { cause: rejected });
    }),
  );
}

function whenPulled(state: FakeState, storeName?: string): Observable<void> {
  return state.life.changes$.pipe(
    filter(() => {
      if (state.life.hasEnded) throw new Error(`The database closed before ${storeName ?? 'all'} was pulled`);
      return state.device.isPulled(storeName);
    }),
  );
}

/** Calls `settle` for each of these ids that is listed, oldest first, and tells whether there was any. */
function forListed(
  { outbox }: Device,
  ids: number | readonly number[],
  settle: (change: RejectedChange) => void,
): boolean {
  const listed = outbox.rejected.filter(({ id }) => [ids].flat().includes(id));
  for (const change of listed.sort((a, b) => a.id - b.id)) {
    settle(change);
    outbox.takeRejected(change.id);
  }
  return listed.length > 0;
}

/** Writes the app's `choice`, or else the change again, on top of the row as it is now. */
function retry(device: Device, change: RejectedChange, choice: unknown): void {
  const { operation, storeName, key, base, value } = change;
  const store = device.store(storeName);
  const row = store.get(key);
  if (operation === 'delete' && choice === undefined) {
    device.write('delete', storeName, { key, value: undefined });
  } else {
    const next = choice === undefined ? mergeDeeply(base, value, row) : store.withKey(choice, key);
    const versioned = withVersion(next, versionOf(row));
    device.write(
      row === undefined ? 'add' : 'put',
      storeName,
      store.prepare(versioned, store.outOfLine(key)),
    );
  }
}

function syncNow(state: FakeState, storeName?: string): SyncStatus {
  state.finishPull(storeName);
  return state.status();
}

/** A test gives the backend's copy with `pull`, so this is the row as it is. */
function refresh({ device }: FakeState, storeName: string, key: IDBValidKey): unknown {
  device.syncedStores(storeName);
  return copy(device.store(storeName).get(checkKey(key)));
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
    pendingDocuments$: life.query(() => state.device.outbox.documents(), isEqual),
    pending$: (name, key) => life.query(() => state.device.outbox.pending(name, key).length > 0),
    whenPushed: (name, key) => life.task(() => whenPushed(state, name, key)),
    whenPulled: (name) => life.task(() => whenPulled(state, name)),
    syncNow: (name) => life.now(() => syncNow(state, typeof name === 'string' ? name : undefined)),
    refresh: (name, key) => life.now(() => refresh(state, name, key)),
    resync: (name) => life.now(() => syncNow(state, name)),
    retryRejected: (ids, value) =>
      state.write((device) => {
        checkChoice(ids, value);
        return forListed(device, ids, (change) => retry(device, change, value));
      }),
    dismissRejected: (ids) => state.write((device) => forListed(device, ids, () => {})),
    start: () => life.now(() => start(state)),
    stop() {
      state.setStatus({ state: 'stopped' });
      return createTask(of(undefined));
    },
  };
}
