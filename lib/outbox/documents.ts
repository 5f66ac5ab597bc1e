// Loads and saves a document's state, but for writing its row. The documents of a batch share their requests.
import type { IdState, KeyEntry } from '../document/ids.js';
import type { DocumentState } from '../document/state.js';
import type { DocumentKey } from '../protocol/change.js';
import { isEqual } from '../protocol/values.js';
import { changesOf, removeChange, saveChange } from './changes.js';
import { RECORDS } from './records.js';
import { inOneGo, readEach } from './shared-requests.js';
import type { OutboxReading, OutboxTransaction } from './transaction.js';

/** A store that an upgrade has removed has no rows. */
export const readRow = /* @__PURE__ */ inOneGo(async (tx: OutboxReading, documents: DocumentKey[]) => {
  const rows: unknown[] = [];
  async function readStore(name: string): Promise<void> {
    if (!tx.idb.objectStoreNames.contains(name)) return;
    const places = [...documents.keys()].filter((i) => documents[i].storeName === name);
    const keys = places.map((i) => documents[i].key);
    (await readEach(tx.idb.objectStore(name), keys)).forEach((row, i) => (rows[places[i]] = row));
  }
  await Promise.all([...new Set(documents.map(({ storeName }) => storeName))].map(readStore));
  return rows;
});

/** `changes` is how many of the oldest are wanted. */
export async function loadDocument(
  tx: OutboxReading,
  document: DocumentKey,
  wanted: { changes: number; ids: boolean },
): Promise<DocumentState> {
  const { storeName, key } = document;
  const [row, changes, held, shown, history = [], saves = [], entry, create] = await Promise.all([
    readRow(tx, document),
    changesOf(tx, document, wanted.changes),
    RECORDS.held.get(tx, storeName, key),
    RECORDS.shown.get(tx, storeName, key),
    RECORDS.history.get(tx, storeName, key),
    RECORDS.saves.get(tx, storeName, key),
    wanted.ids ? RECORDS.keyEntry.get(tx, storeName, key) : undefined,
    wanted.ids ? RECORDS.create.get(tx, storeName, key) : undefined,
  ]);
  return { row, changes, held, shown, history, saves, id: wanted.ids ? { entry, create } : undefined };
}

/** Replaces or removes a key's entry, and keeps the way back from the id in step. */
export function saveKeyEntry(
  tx: OutboxTransaction,
  { storeName, key }: DocumentKey,
  before: KeyEntry | undefined,
  entry: KeyEntry | undefined,
): Promise<unknown> {
  return Promise.all([
    before?.is === 'mapped' && RECORDS.keyOfId.set(tx, [storeName, before.id], undefined),
    entry?.is === 'mapped' && RECORDS.keyOfId.set(tx, [storeName, entry.id], key),
    RECORDS.keyEntry.set(tx, [storeName, key], entry),
  ]);
}

const unlessEmpty = <T>(list: T[]): T[] | undefined => (list.length ? list : undefined);

/** Writes the parts of the state that are no longer the same objects. */
export function saveDocument(
  tx: OutboxTransaction,
  document: DocumentKey,
  before: DocumentState,
  after: DocumentState,
): Promise<unknown> {
  const place: [string, IDBValidKey] = [document.storeName, document.key];
  const [history, saves] = [unlessEmpty(after.history), unlessEmpty(after.saves)];
  const [idBefore, id]: IdState[] = [before.id ?? {}, after.id ?? {}];
  const keptIds = new Set(after.changes.map((change) => change.id));
  const unchanged = new Set(before.changes);
  return Promise.all([
    ...before.changes.filter((change) => !keptIds.has(change.id)).map((change) => removeChange(tx, change)),
    ...after.changes.filter((change) => !unchanged.has(change)).map((change) => saveChange(tx, change)),
    after.held !== before.held && RECORDS.held.set(tx, place, after.held),
    !isEqual(after.shown, before.shown) && RECORDS.shown.set(tx, place, after.shown),
    history !== unlessEmpty(before.history) && RECORDS.history.set(tx, place, history),
    saves !== unlessEmpty(before.saves) && RECORDS.saves.set(tx, place, saves),
    id.entry !== idBefore.entry && saveKeyEntry(tx, document, idBefore.entry, id.entry),
    id.create !== idBefore.create && RECORDS.create.set(tx, place, id.create),
  ]);
}
