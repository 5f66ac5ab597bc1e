import type { SyncOptions } from '../../lib/index.js';
import { PACK_SIZE } from '../../lib/outbox/packs/pack.js';
import { createForms } from './forms.js';
import type { Write } from './ledger.js';
import type { World } from './network.js';

/**
 * `items` holds documents that anyone creates, replaces and deletes. In `shared`, each device edits a field of its
 * own, and under `deep-merge` an item of its own in a list. In `own`, each device edits a document of its own, so
 * that any conflict there is one with itself.
 */
export const STORES = ['items', 'shared', 'own'];

let marks = 0;
export const resetMarks = () => (marks = 0);

/** What one device's user and its upgrades do to documents. */
export function createEditor({ random }: World, name: string, { conflict }: SyncOptions) {
  const openForms = createForms();

  function edited(row) {
    const mark = ++marks;
    const document = { ...row, mark, [name]: mark, at: new Date(mark) };
    if (conflict !== 'deep-merge') return document;
    return {
      ...document,
      checks: [...(row.checks ?? []).filter(({ id }) => id !== name), { id: name, mark }],
    };
  }

  async function writeOne(tx, connection: number): Promise<Write[]> {
    const store = tx.objectStore(random.pick([...STORES, 'items', 'shared']));
    const id = { items: random.below(4), shared: random.below(2), own: name }[store.name as string];
    const document = `${store.name}/${id}`;
    const row = await store.get(id);
    if (store.name === 'shared' && !row) return [];
    if (store.name === 'items' && row && random.chance(0.3)) {
      await store.delete(id);
      return [{ document, isDelete: true, mark: ++marks }];
    }

    if (store.name === 'own') openForms.closeInOtherTabs(connection, document);
    const forms = openForms.of(connection);
    if (row && (!forms.has(document) || random.chance(0.15))) forms.set(document, row);
    const isFromForm = forms.has(document) && random.chance(0.5);
    const value = edited(isFromForm ? forms.get(document) : (row ?? { id }));
    if (isFromForm) forms.set(document, value);
    await store[row || isFromForm ? 'put' : random.pick(['add', 'put'])](value);
    return [{ document, isDelete: false, mark: value.mark }];
  }

  /** Enough writes at once to fill a pack or two, on as few documents as that allows. */
  async function writeInBulk(tx): Promise<Write[]> {
    const store = tx.objectStore('items');
    const rows = await store.getAll();
    const values = Array.from({ length: 2.5 * PACK_SIZE }, (_, i) => i % PACK_SIZE).map((id) =>
      edited(rows.find((row) => row.id === id) ?? { id }),
    );
    await Promise.all(values.map((value) => store.put(value)));
    return values.map(({ id, mark }) => ({ document: `items/${id}`, isDelete: false, mark }));
  }

  /** Rewrites the rows that have pending changes, each of which must then be pushed once more. */
  async function migrate(tx): Promise<Write[]> {
    const newest = new Map<string, any>();
    for (const change of await tx.objectStore('_local_changes').getAll())
      newest.set(`${change.storeName}/${change.key}`, change);
    const writes: Write[] = [];
    for (const [document, { storeName, key, operation }] of newest) {
      const row = await tx.objectStore(storeName).get(key);
      if (!row || operation === 'delete' || !STORES.includes(storeName)) continue;
      const value = edited(row);
      await tx.objectStore(storeName).put(value);
      writes.push({ document, isDelete: false, mark: value.mark });
    }
    return writes;
  }

  async function upgrade(db, tx): Promise<Write[]> {
    const kind = random.pick(['migrate', 'clear', 'remake']);
    if (kind === 'migrate') return migrate(tx);
    // Without its row, a device could not help a conflict with itself.
    for (const store of STORES.filter((store) => store !== 'own')) {
      if (kind === 'clear') {
        tx.objectStore(store).clear();
      } else {
        db.deleteObjectStore(store);
        db.createObjectStore(store, { keyPath: 'id' });
      }
    }
    return [];
  }

  return { writeOne, writeInBulk, upgrade };
}
