// What must hold once the faults have ended and sync has come to rest. The ledger checks each request as it goes.
import assert from 'node:assert/strict';
import { firstValueFrom } from 'rxjs';
import type { RejectedChange } from '../../lib/index.js';
import { causesIn } from './causes.js';
import type { Device } from './device.js';
import type { World } from './network.js';
import { checkCauses } from './rejections.js';
import { byField, type Settings } from './settings.js';

/** The server's documents, by store and in key order. */
type Documents = Record<string, any[]>;

/** Every write was applied, or else rejected for something that had really happened by then. */
async function checkWrites({ answers }: World, device: Device, { options }: Settings) {
  const { name, ledger, tabs, answersAtRejection } = device;
  const rejected = await firstValueFrom(tabs[0].sync.rejected$);
  ledger.checkNothingLost(rejected, !!options.coalesce || options.conflict === byField);

  function pastOf({ id, storeName, key }: RejectedChange) {
    const writes = ledger.writes.filter(({ document }) => document === `${storeName}/${key}`);
    return {
      device: name,
      policy: options.conflict,
      answers: answers.slice(0, answersAtRejection.get(id)),
      wasDeletedHere: writes.some(({ isDelete }) => isDelete),
      wasChangedOtherwise: new Set(writes.map(({ connection }) => connection)).size > 1,
      mayLagBehind: device.mayLagBehind(),
    };
  }
  checkCauses(name, rejected, (change) => causesIn(pastOf(change), change));
}

async function checkEqual({ name, tabs: [{ db }] }: Device, onServer: Documents, { options }: Settings) {
  for (const [store, documents] of Object.entries(onServer)) {
    const { dates, encode = (row) => row } = options.stores![store]!;
    const rows = await db.getAll(store);
    // A `Date` is coarser than the server's stamps.
    const stampOf = ({ updatedAt }) => (dates!.includes('updatedAt') ? new Date(updatedAt) : updatedAt);
    const comparable = (json) => Object.entries({ ...json, updatedAt: stampOf(json) }).sort();
    assert.equal(
      JSON.stringify(rows.map((row) => comparable(encode(row)))),
      JSON.stringify(documents.map(comparable)),
      `${name} differs from the server in ${store}`,
    );
    const hasDate = ({ mark, at }) => mark === undefined || at instanceof Date;
    assert.ok(rows.every(hasDate), `${name} has a date as text in ${store}`);
  }
  const held = await db.count('_local_offsets', IDBKeyRange.bound(['held'], ['held', []]));
  assert.equal(held, 0, `${name} still holds a copy`);
}

/** No acknowledged edit was undone by an edit of another field. */
function checkMerged({ name, ledger }: Device, onServer: Documents, { options }: Settings) {
  for (const shared of onServer['shared']) {
    const last = ledger.writes.findLast((write) => write.document === `shared/${shared.id}` && write.applied);
    if (!last) continue;
    assert.ok(shared[name] >= last.mark, `${name}'s field of shared/${shared.id} did not survive`);
    if (options.conflict !== 'deep-merge') continue;
    const item = shared.checks.find(({ id }) => id === name);
    assert.ok(item?.mark >= last.mark, `${name}'s item in the list of shared/${shared.id} did not survive`);
  }
}

export async function checkDevice(world: World, device: Device, onServer: Documents, settings: Settings) {
  const { name, tabs, selfConflicts, counting } = device;
  await checkWrites(world, device, settings);
  assert.equal(selfConflicts.length, 0, `${name} had a conflict with itself`);
  await checkEqual(device, onServer, settings);
  if (settings.options.conflict !== 'last-write-wins') checkMerged(device, onServer, settings);
  counting.check();
  if (settings.app.hasProfile) assert.ok(await tabs[0].db.get('profile', 'me'), `${name} lacks its profile`);
  for (const tab of tabs) await tab.checkQueries();
}
