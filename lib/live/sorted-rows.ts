import type { IDBPObjectStore } from 'idb';
import { keyId } from '../protocol/keys.js';
import { isEqual } from '../protocol/values.js';
import type { Result } from './keep-fresh.js';
import type { Entry, Row } from './read-store.js';
import type { Selection } from './selection.js';

/** Beyond this many rows, one pass and one sort beat a search and a splice for each. */
const MAX_SPLICED_ROWS = 32;

/** A query's result, kept in order. It holds the first `capacity` entries and forgets the others. */
export class SortedRows implements Result {
  #entries: Entry[] = [];
  /** Once the result has been full, nothing is known about what follows this place. */
  #edge?: Entry;
  /** Each held row's entries, in order, by `keyId`. */
  readonly #held = new Map<string, Entry[]>();

  constructor(private readonly selection: Selection) {}

  /** The documents that the selection's `offset` and `limit` leave, in a new array. */
  page(): unknown[] {
    const { offset, limit } = this.selection.options;
    return this.#entries.slice(offset, offset + limit).map(({ value }) => value);
  }

  /** Takes in changed rows. Returns false if rows that are not held may now belong in the result. */
  patch(rows: Row[]): boolean {
    const { removed, added } = this.#hold(rows);
    if (rows.length > MAX_SPLICED_ROWS) this.#sortIn(removed, added);
    else this.#spliceIn(removed, added);
    this.#trim();
    const last: Entry | undefined = this.#entries[this.selection.capacity - 1];
    if (last) this.#edge = last;
    return this.#edge === last;
  }

  /** As `patch`, for rows that were read again: one that equals the row held keeps the old object. */
  refresh(rows: Row[]): boolean {
    return this.patch(
      rows.map((row) => {
        const held = this.#held.get(keyId(row.key))?.[0];
        return held && isEqual(held.value, row.value) ? held : row;
      }),
    );
  }

  async read(store: IDBPObjectStore): Promise<void> {
    const rows = await this.selection.scan(store);
    const gone = this.#entries.map(({ key }) => ({ key }));
    this.#edge = undefined;
    this.refresh([...gone, ...rows]);
  }

  async readOn(store: IDBPObjectStore): Promise<void> {
    const rows = await this.selection.scan(store, this.selection.capacity - this.#entries.length, this.#edge);
    this.#edge = undefined;
    this.refresh(rows);
  }

  #hold(rows: Row[]): { removed: Set<Entry>; added: Entry[] } {
    const removed = new Set<Entry>();
    const added: Entry[] = [];
    // Of several rows under one key, the last counts.
    for (const [id, row] of new Map(rows.map((row) => [keyId(row.key), row]))) {
      const entries = this.selection.entriesOf(row);
      for (const entry of this.#held.get(id) ?? []) removed.add(entry);
      for (const entry of entries) added.push(entry);
      if (entries.length) this.#held.set(id, entries);
      else this.#held.delete(id);
    }
    return { removed, added };
  }

  #sortIn(removed: Set<Entry>, added: Entry[]): void {
    const kept = this.#entries.filter((entry) => !removed.has(entry));
    this.#entries = kept.concat(added).sort(this.selection.order);
  }

  #spliceIn(removed: Set<Entry>, added: Entry[]): void {
    for (const entry of removed) {
      // By identity, since the app may have changed the document, and its place in the order with it.
      const index = this.#entries.indexOf(entry);
      if (index >= 0) this.#entries.splice(index, 1);
    }
    for (const entry of added) this.#entries.splice(this.#placeOf(entry), 0, entry);
  }

  #placeOf(entry: Entry): number {
    let low = 0;
    let high = this.#entries.length;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.selection.order(this.#entries[middle], entry) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Drops the entries beyond the capacity or the edge. A row is forgotten when its first entry goes. */
  #trim(): void {
    const { capacity, order } = this.selection;
    const known = this.#edge
      ? this.#entries.findLastIndex((entry) => order(entry, this.#edge!) <= 0) + 1
      : Infinity;
    for (const entry of this.#entries.splice(Math.min(capacity, known))) {
      const id = keyId(entry.key);
      if (this.#held.get(id)?.[0] === entry) this.#held.delete(id);
    }
  }
}
