// Counts and sums by group, which follow single rows.
import { isKey } from '../../protocol/key-order.js';
import { keyId, readKeyPath } from '../../protocol/keys.js';
import { isEqual } from '../../protocol/values.js';
import { compareValues, hasValue } from './order-by.js';
import type { Path, ValueAt, Where } from './types.js';
import { checkPath } from './where.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- an untyped store takes any path */

/** The paths of a document that may hold a number. */
export type NumberPath<T> = unknown extends T
  ? string
  : { [P in Path<T>]: number extends ValueAt<T, P> ? P : never }[Path<T>];

/** The options of `watchTotals`. */
export interface TotalsOptions<
  T = any,
  By extends Path<T> = Path<T>,
  Sum extends NumberPath<T> = NumberPath<T>,
> {
  where?: Where<T>;
  /** The path whose values are the groups. Without it, there is one group, also of no documents. */
  by?: By;
  /** The paths to add up. What is no finite number counts as 0. */
  sum?: Sum | readonly Sum[];
}

/** One group of documents. Those that lack the value have the `key` `null`, and come last. */
export interface Total<Key = any, Sum extends string = string> {
  key: Key;
  count: number;
  sum: Record<Sum, number>;
}

/** The type of a group's key. */
export type GroupKey<T, By extends string> = [By] extends [never]
  ? null
  : Exclude<ValueAt<T, By>, undefined> | (undefined extends ValueAt<T, By> ? null : never);

// Adding and taking away fractions would leave errors behind. So sums are exact, in units of 2 ** -128.
const UNITS_IN_ONE = 2 ** 128;
const toUnits = (value: number): bigint =>
  (BigInt(Math.trunc(value)) << 128n) + BigInt(Math.round((value % 1) * UNITS_IN_ONE));

interface Group {
  id: string;
  count: number;
  units: bigint[];
  /** As it was last listed. */
  total: Total;
  isChanged: boolean;
}

export class Totals {
  readonly #by?: string;
  readonly #paths: string[];
  readonly #groups = new Map<string, Group>();
  /** What each row adds, by `keyId`. */
  readonly #shares = new Map<string, { group: Group; values: number[] }>();
  #ordered?: Group[];

  constructor({ by, sum = [] }: TotalsOptions) {
    this.#by = by === undefined ? undefined : checkPath('by', by);
    this.#paths = [sum].flat().map((path) => checkPath('sum', path));
    if (by === undefined) this.#groupOf(null);
  }

  /** Counts a row as this document, or without one no longer. */
  set(key: IDBValidKey, document: unknown): void {
    const id = keyId(key);
    this.#remove(id);
    if (document === undefined) return;
    const group = this.#groupOf(this.#by && readKeyPath(document, this.#by));
    const values = this.#paths
      .map((path) => readKeyPath(document, path))
      .map((value) => (Number.isFinite(value) ? (value as number) : 0));
    this.#shares.set(id, { group, values });
    add(group, values, 1);
  }

  clear(): void {
    for (const id of this.#shares.keys()) this.#remove(id);
  }

  /** The groups in the order of their keys. One that has not changed is the same object. */
  list(): Total[] {
    this.#ordered ??= [...this.#groups.values()].sort((a, b) => compareValues(a.total.key, b.total.key));
    const isEmpty = ({ count }: Group): boolean => count === 0 && this.#by !== undefined;
    for (const { id } of this.#ordered.filter(isEmpty)) this.#groups.delete(id);
    this.#ordered = this.#ordered.filter((group) => !isEmpty(group));
    return this.#ordered.map((group) => this.#totalOf(group));
  }

  #totalOf(group: Group): Total {
    if (!group.isChanged) return group.total;
    group.isChanged = false;
    const sum = Object.fromEntries(
      this.#paths.map((path, i) => [path, Number(group.units[i]) / UNITS_IN_ONE]),
    );
    const total = { key: group.total.key, count: group.count, sum };
    if (!isEqual(total, group.total)) group.total = total;
    return group.total;
  }

  #remove(id: string): void {
    const share = this.#shares.get(id);
    if (share) add(share.group, share.values, -1);
    this.#shares.delete(id);
  }

  #groupOf(value: unknown): Group {
    const key = hasValue(value) ? value : null;
    const id = isKey(key) ? keyId(key) : `${key}`;
    if (!this.#groups.has(id)) {
      const units = this.#paths.map(() => 0n);
      this.#groups.set(id, { id, count: 0, units, total: { key, count: 0, sum: {} }, isChanged: true });
      this.#ordered = undefined;
    }
    return this.#groups.get(id)!;
  }
}

function add(group: Group, values: number[], sign: 1 | -1): void {
  group.count += sign;
  values.forEach((value, i) => (group.units[i] += BigInt(sign) * toUnits(value)));
  group.isChanged = true;
}
