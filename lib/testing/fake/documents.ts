import { map, of } from 'rxjs';
import { checkEdited } from '../../db/update.js';
import { join, type RelatedStore } from '../../live/join.js';
import type { RelatedChange } from '../../live/pairs.js';
import { sameItems } from '../../live/same-items.js';
import { keyId } from '../../protocol/keys.js';
import type { Documents } from '../../service/synclane.js';
import { copy } from './copy.js';
import type { Device } from './device.js';
import { checkKey } from './keys.js';
import type { FakeState } from './state.js';

function update(device: Device, name: string, key: IDBValidKey, edit: (value: unknown) => unknown): boolean {
  const store = device.store(name);
  const value = store.get(key);
  if (value === undefined) return false;
  const row = store.prepare(checkEdited(edit(copy(value))), store.outOfLine(key));
  if (keyId(row.key) !== keyId(key)) throw new DOMException('An update cannot change the key', 'DataError');
  device.write('put', name, row);
  return true;
}

function remove(device: Device, name: string, keys: unknown[]): void {
  for (const key of keys) device.write('delete', name, { key: checkKey(key), value: undefined });
}

function relatedStore(state: FakeState, name: string): RelatedStore {
  const { life } = state;
  return {
    // After the rows, so that a reset shows no old row without its document.
    changes$: life.during(life.queriesRead$.pipe(map((): RelatedChange => ({ type: 'unknown' })))),
    read(keys) {
      const store = state.device.store(name);
      return of(keys.map((key) => ({ key, value: store.get(key) })));
    },
  };
}

/** The fake's members that read and write documents. */
export function documentMembers(state: FakeState): Omit<Documents, 'liveQuery'> {
  const { life } = state;
  const get = (name: string, key: unknown): unknown => state.device.store(name).get(key);
  const select = (name: string, options?: object): unknown[] => state.device.store(name).select(options);
  return {
    watch: (name, key) => life.query(() => get(name, key)),
    watchAll: (name, options) => life.query(() => select(name, options), sameItems),
    watchCount: (name, options) => life.query(() => select(name, options).length),
    withRelated: (name, keyOf) => join(keyOf, relatedStore(state, name)),

    get: (name, key) => life.now(() => copy(get(name, key))),
    getAll: (name, options) => life.now(() => copy(select(name, options))),

    add: (name, value, key) =>
      state.write((device) => device.write('add', name, device.store(name).prepareNew(value, key))),
    put: (name, value, key) =>
      state.write((device) => device.write('put', name, device.store(name).prepare(value, key))),
    update: (name, key, edit) => state.write((device) => update(device, name, key, edit)),
    delete: (name, key) => state.write((device) => remove(device, name, [key])),
    clear: (name) => state.write((device) => remove(device, name, device.store(name).keys())),
  };
}
