import { BY_DOCUMENT, OFFSETS, OUTBOX, startingWith } from '../../db/schema.js';
import { documentId } from '../../protocol/change.js';
import { isEqual } from '../../protocol/values.js';
import { withKey } from '../documents.js';
import { changesOf, heldKey, storeCopy } from '../rows.js';
import type { Term } from '../term.js';
import type { PulledPage } from './page.js';

type Row = [key: IDBValidKey, copy: unknown, wasHeld?: boolean];

/**
 * Stores a page and its cursor in one transaction. A copy is held instead of applied if its document has pending
 * changes or is in `raced`. Should a held copy be out of date, a later page replaces it. So at the end of a poll,
 * whatever is still held and was not raced again is the backend's newest copy.
 *
 * Resolves to whether another poll would free a held copy.
 */
export function storePage(
  term: Term,
  storeName: string,
  page: PulledPage,
  raced: Set<string>,
): Promise<boolean> {
  return term.write([storeName], async (tx) => {
    const offsets = tx.objectStore(OFFSETS);
    const heldRange = startingWith('held', storeName);
    // Two reads for the page spare two for each row in the usual case.
    const [anyPending, anyHeld] = await Promise.all([
      tx.objectStore(OUTBOX).index(BY_DOCUMENT).getKey(startingWith(storeName)),
      offsets.getKey(heldRange),
      page.cursor && offsets.put(page.cursor, storeName),
    ]);

    const rows = new Map<string, Row>();
    if (anyHeld && !page.hasMore) {
      const [keys, copies] = await Promise.all([offsets.getAllKeys(heldRange), offsets.getAll(heldRange)]);
      (keys as IDBValidKey[][]).forEach(([, , key], i) =>
        rows.set(documentId(storeName, key), [key, copies[i], true]),
      );
    }
    for (const row of page.rows) rows.set(documentId(storeName, row[0]), row);

    const free: Row[] = [];
    let again = false;
    await Promise.all(
      Array.from(rows, async ([id, row]) => {
        const [key, copy, wasHeld] = row;
        const head = anyPending && (await changesOf(tx, storeName, key));
        if (!head && !raced.has(id)) {
          free.push(row);
          if (anyHeld) await offsets.delete(heldKey(storeName, key));
          // Out of the way first, in case two documents swapped the values of a unique index.
          if (wasHeld) await tx.objectStore(storeName).delete(key);
          return;
        }
        const remote = withKey(copy, term.keyPaths.get(storeName) ?? null, key);
        if (!wasHeld) await offsets.put(remote, heldKey(storeName, key));
        if (!head) again = true;
        else if (!raced.has(id) && !isEqual(head.value.remote, remote))
          await head.update({ ...head.value, remote });
      }),
    );

    // Held copies last, since the page may move a row out of their way.
    free.sort((a, b) => +!!a[2] - +!!b[2]);
    await Promise.all(
      free.map(async ([key, copy, wasHeld]) => {
        const refusal = await storeCopy(tx, storeName, key, copy);
        if (refusal && wasHeld)
          term.report.failed(new Error(`Cannot store ${documentId(storeName, key)}: ${refusal}`));
        else if (refusal) again = true;
      }),
    );
    return again;
  });
}
