import { isEqual, keyId } from '../db/rows.js';

/** A document under its primary key. Without a value, it is gone. */
export interface Row {
  key: IDBValidKey;
  value?: unknown;
}

/** One place in a result. A `multiEntry` index gives a row several. */
export interface Entry extends Row {
  /** The key that orders it: the index key, or else the primary key. */
  at: IDBValidKey;
}

/** Beyond this many rows, one pass and one sort beat a search and a splice for each. */
const MAX_SPLICED_ROWS = 32;

export interface SortedRows {
  /** The first `limit` documents, in a new array. */
  values(limit: number): unknown[];
  /**
   * Takes in changed rows. Returns false if rows that are not held may now belong in the result.
   * With `reread`, a row that equals the one held keeps the old object.
   */
  patch(rows: Row[], reread?: boolean): boolean;
  /** Takes in a full read: other rows are gone. */
  replace(rows: Row[]): void;
}

/** A query's result, kept in `order`. It holds the first `capacity` entries and forgets the others. */
export function sortedRows(
  entriesOf: (row: Row) => Entry[],
  order: (a: Entry, b: Entry) => number,
  capacity: number,
): SortedRows {
  let entries: Entry[] = [];
  /** Each held row's entries, in order, by `keyId`. */
  const held = new Map<string, Entry[]>();

  function insert(entry: Entry): void {
    let low = 0;
    for (let high = entries.length; low < high;) {
      const middle = (low + high) >> 1;
      if (order(entries[middle], entry) < 0) low = middle + 1;
      else high = middle;
    }
    entries.splice(low, 0, entry);
  }

  function patch(rows: Row[], reread?: boolean): boolean {
    // If the result is full, nothing is known about what follows its last entry.
    const edge = entries[capacity - 1];
    const removed = new Set<Entry>();
    const added: Entry[] = [];
    // Of several rows under one key, the last counts.
    for (const [id, row] of new Map(rows.map((row) => [keyId(row.key), row]))) {
      const old = held.get(id);
      const next = entriesOf(reread && old && isEqual(old[0].value, row.value) ? old[0] : row);
      old?.forEach((entry) => removed.add(entry));
      next.forEach((entry) => added.push(entry));
      if (next.length) held.set(id, next);
      else held.delete(id);
    }
    if (rows.length > MAX_SPLICED_ROWS) {
      entries = entries
        .filter((entry) => !removed.has(entry))
        .concat(added)
        .sort(order);
    } else {
      for (const entry of removed) {
        // By identity, since the app may have changed the document, and its place in the order with it.
        const index = entries.indexOf(entry);
        if (index >= 0) entries.splice(index, 1);
      }
      added.forEach(insert);
    }
    for (const entry of entries.splice(capacity)) {
      const id = keyId(entry.key);
      if (held.get(id)?.[0] === entry) held.delete(id);
    }
    const last = entries[capacity - 1];
    return !edge || (!!last && order(last, edge) <= 0);
  }

  return {
    values: (limit) => (limit < entries.length ? entries.slice(0, limit) : entries).map(({ value }) => value),
    patch,
    replace: (rows) => patch([...entries.map(({ key }) => ({ key })), ...rows], true),
  };
}
