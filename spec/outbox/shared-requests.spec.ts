import fc from 'fast-check';
import { deleteRecord, readEach, readRecord } from '../../lib/outbox/shared-requests.js';
import { closeTestDBs, openTestDB } from '../support/database.js';

afterEach(closeTestDBs);

const IDS = Array.from({ length: 12 }, (_, i) => i + 1);

async function outboxOf(ids: number[]) {
  const db = await openTestDB();
  const tx: any = db.transaction('_local_changes', 'readwrite');
  await Promise.all(ids.map((id) => tx.store.put({ storeName: 'items', key: id }, id)));
  return { idb: tx } as any;
}

const stored = fc.subarray(IDS);
const asked = fc.oneof(fc.subarray(IDS), fc.shuffledSubarray(IDS));

it('gives each job its own change, whatever the gaps and the order', () =>
  fc.assert(
    fc.asyncProperty(stored, asked, async (stored, asked) => {
      const tx = await outboxOf(stored);
      const changes = await Promise.all(asked.map((id) => readRecord(tx, id)));
      expect(changes.map((change) => change?.key)).toEqual(
        asked.map((id) => (stored.includes(id) ? id : undefined)),
      );
    }),
    { seed: 1 },
  ));

it('deletes no change that was not named', () =>
  fc.assert(
    fc.asyncProperty(stored, asked, async (stored, asked) => {
      const tx = await outboxOf(stored);
      await Promise.all(asked.map((id) => deleteRecord(tx, id)));
      expect(await tx.idb.store.getAllKeys()).toEqual(stored.filter((id) => !asked.includes(id)));
    }),
    { seed: 1 },
  ));

it('makes one request for a run, and another for an id that comes after it has gone out', async () => {
  const tx = await outboxOf(IDS);
  const requests = jest.spyOn(IDBObjectStore.prototype, 'delete');
  await Promise.all([1, 2, 3, 7, 8].map((id) => deleteRecord(tx, id)));
  await deleteRecord(tx, 9);
  expect(requests.mock.calls.map(([range]: any) => [range.lower, range.upper])).toEqual([
    [1, 3],
    [7, 8],
    [9, 9],
  ]);
  requests.mockRestore();
});

it('reads the value under each key, whether those lie close together or far apart', () =>
  fc.assert(
    fc.asyncProperty(stored, fc.array(fc.constantFrom(...IDS)), async (stored, asked) => {
      const values: any[] = await readEach((await outboxOf(stored)).idb.store, asked);
      expect(values.map((value) => value?.key)).toEqual(
        asked.map((id) => (stored.includes(id) ? id : undefined)),
      );
    }),
    { seed: 1 },
  ));
