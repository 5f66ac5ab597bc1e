import { defer, map, of } from 'rxjs';
import { checkEdited } from '../../db/update.js';
import { Totals } from '../../live/data/totals.js';
import { join, type RelatedStore } from '../../live/join.js';
import type { RelatedChange } from '../../live/pairs.js';
import { sameItems } from '../../live/same-items.js';
import { joinChildren } from '../../live/with-children.js';
import { keyId } from '../../protocol/keys.js';
import { parentKeyPathOf } from '../../service/stores/declarations.js';
import type { Documents } from '../../service/synclane.js';
import { copy } from './copy.js';
import { declarationsIn } from './definitions.js';
import type { Device } from './device.js';
import { checkKey } from './keys.js';
import type { FakeState } from './state.js';
import type { Store } from './store.js';

function update(device: Device, name: string, key: IDBValidKey, edit: (value: unknown) => unknown): boolean {
  const store = device.store(name);
  const value = store.get(key);
  if (value === undefined) return false;
  const row = store.prepare(store.guard('put', checkEdited(edit(copy(value)))), store.outOfLine(key));
  if (keyId(row.key) !== keyId(key)) throw new DOMException('An update cannot change the key', 'DataError');
  device.write('put', name, row);
  return true;
}

function remove(device: Device, name: string, keys: unknown[]): void {
  device.store(name).guard('delete', undefined);
  for (const key of keys) device.write('delete', name, { key: checkKey(key), value: undefined });
}

function relatedStore(
  state: FakeState,
  name: string,
  read: (store: Store, key: IDBValidKey) => unknown,
): RelatedStore {
  const { life } = state;
  return {
    // After the rows, so that a reset shows no old row without its document.
    changes$: life.during(life.queriesRead$.pipe(map((): RelatedChange => ({ type: 'unknown' })))),
    read(keys) {
      const store = state.device.store(name);
      return of(keys.map((key) => ({ key, value: read(store, key) })));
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
    withRelated: (name, keyOf) =>
      join(
        keyOf,
        relatedStore(state, name, (store, key) => store.get(key)),
      ),
    withChildren: (name, field, keyOf) =>
      joinChildren(
        relatedStore(state, name, (store, key) => store.select({ where: { [field]: key } })),
        keyOf,
        parentKeyPathOf(declarationsIn(state.definitions), name, field),
      ),
    watchTotals: (name, options = {}) =>
      defer(() => {
        const totals = new Totals(options);
        return life.query(() => {
          totals.clear();
          select(name, { where: options.where }).forEach((document, i) => totals.set(i, document));
          return totals.list();
        }, sameItems);
      }),

    get: (name, key) => life.now(() => copy(get(name, key))),
    getAll: (name, options) => life.now(() => copy(select(name, options))),
    explain: (name, options) => life.now(() => state.device.store(name).explain(options as object)),

    add: (name, value, key) =>
      state.write((device) =>
        device.write('add', name, device.store(name).prepareNew(device.store(name).guard('add', value), key)),
      ),
    put: (name, value, key) =>
      state.write((device) =>
        device.write('put', name, device.store(name).prepare(device.store(name).guard('put', value), key)),
      ),
    update: (name, key, edit) => state.write((device) => update(device, name, key, edit)),
    delete: (name, key) => state.write((device) => remove(device, name, [key])),
    clear: (name) => state.write((device) => remove(device, name, device.store(name).keys())),
  };
}
