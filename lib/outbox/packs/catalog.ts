// IndexedDB's index does not see into packs, so each connection remembers where it has seen which documents.
// That needs no correcting: no change ever joins a pack, and the pack itself says whether one has left.
import { documentId } from '../../protocol/change.js';
import type { Pack } from '../change-record.js';
import { oncePerTransaction } from '../shared-requests.js';
import { bookkeepingIn, type OutboxReading } from '../transaction.js';
import { packsFrom, recordsIn, storedPacks } from './pack.js';

/** What the packs held when this connection first saw each. */
export interface Catalog {
  packNumbers: Set<number>;
  /** By `documentId`, oldest first. */
  changeIds: Map<string, number[]>;
  /** The first pack number that has not been seen. */
  next: number;
}

const catalogs = /* @__PURE__ */ new WeakMap<object, Catalog>();

const emptyCatalog = (): Catalog => ({
  packNumbers: new Set(),
  changeIds: new Map(),
  next: 0,
});

function enter(catalog: Catalog, pack: Pack): void {
  // Two readings may go through the same packs side by side.
  if (pack.number < catalog.next) return;
  catalog.next = pack.number + 1;
  catalog.packNumbers.add(pack.number);
  for (const { id, record } of recordsIn(pack)) {
    const document = documentId(record.storeName, record.key);
    catalog.changeIds.set(document, [...(catalog.changeIds.get(document) ?? []), id]);
  }
}

async function updateCatalog(tx: OutboxReading): Promise<Catalog> {
  const { db } = tx.idb;
  const catalog = catalogs.get(db) ?? emptyCatalog();
  const [oldestPlace, unseenPlace] = await Promise.all([
    bookkeepingIn(tx).getKey(packsFrom(0)),
    catalog.next > 0 ? bookkeepingIn(tx).getKey(packsFrom(catalog.next)) : 'all',
  ]);
  if (oldestPlace === undefined) {
    catalogs.delete(db);
    return emptyCatalog();
  }
  catalogs.set(db, catalog);
  if (unseenPlace !== undefined) for await (const pack of storedPacks(tx, catalog.next)) enter(catalog, pack);
  return catalog;
}

/** The catalog, with every pack that the transaction can see. Without packs, that takes one request. */
export const catalogOf = /* @__PURE__ */ oncePerTransaction(updateCatalog);
