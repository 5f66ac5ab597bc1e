import fc from 'fast-check';
import { transact } from '../../lib/db/transact.js';
import {
  changesInStore,
  changesOf,
  countChanges,
  countChangesOf,
  listChanges,
  newestChangeId,
  oldestChangeId,
  readChange,
  removeChange,
  saveChange,
} from '../../lib/outbox/changes.js';
import { clearOutbox } from '../../lib/outbox/upkeep.js';
import { filesOfChanges } from '../../lib/outbox/file-users.js';
import { packsFrom } from '../../lib/outbox/packs/pack.js';
import { OUTBOX_SCOPE } from '../../lib/outbox/transaction.js';
import { openTestDB } from '../support/database.js';

const range = (count, from = 0) => Array.from({ length: count }, (_, i) => from + i);
const packsIn = (db) => db.count('_local_offsets', packsFrom(0));
const inOutbox = (db, work) => transact<any>(db, OUTBOX_SCOPE, work);
const keysPending = async (db) => (await listChanges(db, 0, 10_000)).map(({ key }) => key);

function putAll(db, ids, fieldsOf = (_id) => ({})) {
  const tx = db.transaction('items', 'readwrite');
  for (const id of ids) tx.store.put({ id, ...fieldsOf(id) }).catch(() => {});
  return tx;
}

it('takes far fewer records than a bulk write has changes', async () => {
  const db = await openTestDB();
  await putAll(db, range(1000)).done;
  expect((await db.count('_local_changes')) + (await packsIn(db))).toBeLessThan(100);
  expect(await keysPending(db)).toEqual(range(1000));
});

it('gives large changes their own records', async () => {
  const db = await openTestDB();
  await putAll(db, range(100), () => ({ text: 'x'.repeat(5000) })).done;
  expect([await packsIn(db), await countChanges(db)]).toEqual([0, 100]);
});

it('records all of a transaction that is told to commit', async () => {
  const db = await openTestDB();
  const tx = putAll(db, range(100));
  tx.commit();
  await tx.done;
  expect(await keysPending(db)).toEqual(range(100));
});

it('records nothing of a transaction that fails at its last write', async () => {
  const db = await openTestDB();
  const tx = putAll(db, range(100));
  tx.store.add({ id: 0 }).catch(() => {});
  await expect(tx.done).rejects.toThrow();
  expect([await countChanges(db), await db.count('items')]).toEqual([0, 0]);
});

it('records a `clear()` of a store, with each row as its base', async () => {
  const db = await openTestDB();
  await putAll(db, range(100)).done;
  await db.clear('items');
  const deletes = await listChanges(db, 100, 1000);
  expect(deletes.map(({ operation, base }) => [operation, base.id])).toEqual(
    range(100).map((id) => ['delete', id]),
  );
});

it('finds the files that packed changes refer to', async () => {
  const db = await openTestDB();
  await putAll(db, range(100), (id) => ({ photo: { $attachment: `file-${id}` } })).done;
  expect(await packsIn(db)).toBeGreaterThan(0);
  expect((await inOutbox(db, filesOfChanges)).size).toBe(100);
});

it('keeps the changes, with their ids, through an upgrade', async () => {
  const old = await openTestDB();
  await putAll(old, range(100)).done;
  const before = await listChanges(old, 0, 1000);
  old.close();
  const db = await openTestDB({ notes: {} }, { name: old.name, version: 2 });
  expect(await listChanges(db, 0, 1000)).toEqual(before);
});

it('answers as a plain list would, in every tab', async () => {
  const count = fc.integer({ min: 1, max: 110 });
  const step = fc.record({
    kind: fc.constantFrom('write', 'write', 'write', 'remove', 'remove', 'save', 'clear'),
    tab: fc.nat(1),
    from: fc.nat(60),
    count: fc.oneof(count, fc.constant(100)),
    stride: fc.integer({ min: 1, max: 3 }),
  });
  let packsSeen = 0;

  const property = fc.asyncProperty(fc.array(step, { minLength: 3, maxLength: 7 }), async (steps) => {
    const first = await openTestDB();
    const tabs = [first, await openTestDB(undefined, { name: first.name })];
    let model: { id: number; key: number; revision: number }[] = [];
    let lastId = 0;
    const brief = (changes) => changes.map(({ id, key, revision }) => ({ id, key, revision }));

    for (const { kind, tab, from, count, stride } of steps) {
      const chosen = model.slice(from, from + count).filter((_, i) => i % stride === 0);
      const withChosen = (act) =>
        inOutbox(tabs[tab], (tx) =>
          Promise.all(chosen.map(async ({ id }) => act(tx, await readChange(tx, id)))),
        );
      if (kind === 'write') {
        await putAll(tabs[tab], range(count, from)).done;
        model.push(...range(count, from).map((key) => ({ id: ++lastId, key, revision: 0 })));
      } else if (kind === 'remove') {
        await withChosen(removeChange);
        model = model.filter((change) => !chosen.includes(change));
      } else if (kind === 'save') {
        await withChosen((tx, change) => saveChange(tx, { ...change, revision: change.revision + 1 }));
        for (const change of chosen) change.revision++;
      } else {
        await inOutbox(tabs[tab], clearOutbox);
        model = [];
      }

      packsSeen += await packsIn(first);
      const document = { storeName: 'items', key: from + 40 };
      const ofDocument = model.filter(({ key }) => key === document.key);
      for (const db of tabs) {
        expect(brief(await listChanges(db, from, count))).toEqual(
          model.filter(({ id }) => id > from).slice(0, count),
        );
        expect(brief(await inOutbox(db, (tx) => changesInStore(tx, 'items')))).toEqual(model);
        expect(brief(await inOutbox(db, (tx) => changesOf(tx, document)))).toEqual(ofDocument);
        expect(await inOutbox(db, newestChangeId)).toBe(model.at(-1)?.id ?? 0);
        expect(await countChanges(db)).toBe(model.length);
        expect(await countChangesOf(db, document)).toBe(ofDocument.length);
        expect(await oldestChangeId(db, document)).toBe(ofDocument[0]?.id);
      }
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
  expect(packsSeen).toBeGreaterThan(15);
}, 30_000);
