import { OFFSETS } from '../../db/schema.js';
import { documentId } from '../../protocol/change.js';
import { fromWireKey } from '../../protocol/keys.js';
import { applyPatch } from '../../protocol/patch.js';
import { isFields, parseJson } from '../../protocol/values.js';
import type { Fields, LiveTransaction } from '../../protocol/wire.js';
import { DELETED, isTombstone, stampOf, withKey } from '../documents.js';
import { changesOf, heldKey, storeCopy } from '../rows.js';
import type { Term } from '../term.js';
import { fetchDocument } from './poll.js';
import type { Races } from './races.js';

/** A transaction of the live feed, with its key in IndexedDB's form. */
export type Announced = Omit<LiveTransaction, 'key'> & { key: IDBValidKey };

export function parseTransaction(data: string): Announced {
  const announced = parseJson(data) as LiveTransaction | null | undefined;
  const key = fromWireKey(announced?.key);
  const { patch, store, updatedAt } = announced ?? {};
  const badPatch = patch && !(isFields(patch.set) && Array.isArray(patch.unset));
  if (key === undefined || badPatch || typeof store !== 'string' || typeof updatedAt !== 'string') {
    throw new Error(`GET /_live sent no valid transaction: ${data.slice(0, 100)}`);
  }
  return { ...announced!, key };
}

const GAP: unique symbol = /* @__PURE__ */ Symbol();

/**
 * The backend's copy after a transaction; `undefined` if the transaction is old news, or `GAP` if one before it is
 * missing. `current` is the copy that we have, and `seenUpTo` how far a page or a reply has told of this document.
 */
function advance(current: unknown, seenUpTo: string, announced: Announced): unknown {
  const { operation, patch, updatedAt, previousUpdatedAt } = announced;
  const stamp = stampOf(current);
  if (updatedAt <= stamp) return;
  if (operation === 'delete') return current === undefined ? undefined : { ...DELETED, updatedAt };
  if (patch && operation === 'put' && stamp === previousUpdatedAt)
    return applyPatch(current as Fields, patch);
  if (updatedAt <= seenUpTo) return;
  return patch && operation === 'add' ? applyPatch({}, patch) : GAP;
}

/** Applies one transaction. The cursor stays, so the next poll still brings whatever the feed lost. */
export async function applyLive(
  term: Term,
  write: Term['write'],
  races: Races,
  announced: Announced,
): Promise<void> {
  const { store: storeName, key } = announced;

  const step = (next: Announced): Promise<unknown> =>
    write([storeName], async (tx) => {
      const offsets = tx.objectStore(OFFSETS);
      const store = tx.objectStore(storeName);
      const [head, row, held, cursor, computed] = await Promise.all([
        changesOf(tx, storeName, key),
        store.get(key),
        offsets.get(heldKey(storeName, key)),
        offsets.get(storeName),
        offsets.get(['computed', storeName]),
      ]);
      const current: unknown = head ? (head.value.remote ?? head.value.rival ?? head.value.base) : row;
      const seenUpTo = [stampOf(cursor), isTombstone(held) ? stampOf(held) : ''].sort()[1];
      const copy = computed ? undefined : advance(current, seenUpTo, next);
      if (copy === undefined || copy === GAP) return copy;
      races.learn(documentId(storeName, key));
      // Pending edits stay in the row. They meet this copy when they are pushed.
      if (head) await head.update({ ...head.value, remote: withKey(copy, store.keyPath, key) });
      else await storeCopy(tx, storeName, key, copy);
    });

  if ((await step(announced)) !== GAP) return;
  term.report.event({ type: 'refetched', storeName, key });
  const set = await fetchDocument(term, storeName, key);
  // If it is gone by now, its delete is still to come.
  if (isFields(set))
    await step({ ...announced, operation: 'add', updatedAt: stampOf(set), patch: { set, unset: [] } });
}
