import { keyId } from '../protocol/keys.js';
import { isEqual } from '../protocol/values.js';
import type { Row } from './read-store.js';

/** A row, and the document that it refers to: `undefined` if there is none. */
export type Pair<T, Related> = readonly [row: T, related: Related | undefined];

/** The key that a row refers to, if any. */
export type KeyOf<T, Key = IDBValidKey> = (row: T) => Key | null | undefined;

/** What happened to the related store. */
export type RelatedChange =
  /** These rows were written, and come with their values. */
  | { type: 'written'; rows: Row[] }
  /** Each function makes the new value under its key from the old one. */
  | { type: 'edited'; edits: { key: IDBValidKey; edit(value: unknown): unknown }[] }
  /** The rows under these keys have to be read again. */
  | { type: 'stale'; keys: IDBValidKey[] }
  /** Any row may have changed. */
  | { type: 'unknown' };

/** A related document, shared by the rows that refer to it. */
interface Target extends Row {
  id: string;
  /** Until then, a missing `value` says nothing. */
  isRead: boolean;
  /** How many rows refer to it. */
  uses: number;
}

/** A row's latest pair, and where its second half comes from. */
interface Link<T> {
  pair: Pair<T, unknown>;
  target?: Target;
}

function fill(target: Target, value: unknown): void {
  target.value = value;
  target.isRead = true;
}

/** How many rows at the start, and how many others at the end, are the ones that the links have there. */
function commonEnds<T>(links: Link<T>[], rows: readonly T[]): { head: number; tail: number } {
  const shorter = Math.min(links.length, rows.length);
  let head = 0;
  while (head < shorter && links[head].pair[0] === rows[head]) head++;
  let tail = 0;
  while (head + tail < shorter && links[links.length - 1 - tail].pair[0] === rows[rows.length - 1 - tail])
    tail++;
  return { head, tail };
}

/** The state of a join: its rows, the documents that they refer to, and which of those have to be read. */
export class Pairs<T> {
  #links?: Link<T>[];
  readonly #targets = new Map<string, Target>();
  readonly #stale = new Set<Target>();

  constructor(private readonly keyOf: KeyOf<T>) {}

  /** Takes in the source's latest rows, and forgets the documents that none of them refers to. */
  setRows(rows: readonly T[]): void {
    // An edit leaves most of a list in place, so only what lies between the common ends is looked up.
    const links = this.#links ?? [];
    const { head, tail } = commonEnds(links, rows);
    const before = links.slice(head, links.length - tail);
    const linkOf = new Map(before.map((link) => [link.pair[0], link]));
    const after = rows.slice(head, rows.length - tail).map((row) => linkOf.get(row) ?? this.#link(row));
    this.#links = links.slice(0, head).concat(after, links.slice(links.length - tail));

    for (const { target } of after) if (target) target.uses++;
    for (const { target } of before) if (target) this.#release(target);
  }

  /** Takes in a change of the related store. Returns whether a row refers to what changed. */
  apply(change: RelatedChange): boolean {
    if (change.type === 'written') {
      const wanted = change.rows.filter(({ key }) => this.#targets.has(keyId(key)));
      for (const { key, value } of wanted) fill(this.#targets.get(keyId(key))!, value);
      return wanted.length > 0;
    }
    if (change.type === 'edited') {
      // One that has not been read yet will be read with the change.
      const wanted = change.edits.filter(({ key }) => this.#targets.get(keyId(key))?.isRead);
      for (const { key, edit } of wanted) {
        const target = this.#targets.get(keyId(key))!;
        fill(target, edit(target.value));
      }
      return wanted.length > 0;
    }
    const targets =
      change.type === 'stale'
        ? change.keys.flatMap((key) => this.#targets.get(keyId(key)) ?? [])
        : [...this.#targets.values()];
    for (const target of targets) this.#stale.add(target);
    return targets.length > 0;
  }

  /** Takes in the related rows that were read. One that equals the row held keeps the old object. */
  refresh(rows: Row[]): void {
    for (const { key, value } of rows) {
      const target = this.#targets.get(keyId(key));
      if (target) fill(target, isEqual(target.value, value) ? target.value : value);
    }
  }

  /** The keys to read. Each is handed out once. */
  takeStaleKeys(): IDBValidKey[] {
    const keys = Array.from(this.#stale, ({ key }) => key);
    this.#stale.clear();
    return keys;
  }

  /** The pairs, in a new array. `undefined` while there are no rows yet, or a document has never been read. */
  list(): Pair<T, unknown>[] | undefined {
    if (this.#links?.some(({ target }) => target?.isRead === false)) return undefined;
    return this.#links?.map((link) => {
      const related = link.target?.value;
      if (!Object.is(link.pair[1], related)) link.pair = [link.pair[0], related];
      return link.pair;
    });
  }

  #release(target: Target): void {
    target.uses--;
    if (target.uses > 0) return;
    this.#targets.delete(target.id);
    this.#stale.delete(target);
  }

  #link(row: T): Link<T> {
    const key = this.keyOf(row);
    const target = key === undefined || key === null ? undefined : this.#targetOf(key);
    return { pair: [row, undefined], target };
  }

  #targetOf(key: IDBValidKey): Target {
    const id = keyId(key);
    let target = this.#targets.get(id);
    if (!target) {
      target = { id, key, isRead: false, uses: 0 };
      this.#targets.set(id, target);
      this.#stale.add(target);
    }
    return target;
  }
}
