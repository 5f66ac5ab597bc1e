// Chooses what a query reads. It may read more than it lists, and never less.
import { compareKeys, hasRoom, type Bounds } from '../../protocol/key-order.js';
import { keyId, type KeyPath } from '../../protocol/keys.js';
import { fieldOf, isFields } from '../../protocol/values.js';
import type { CheckedOptions } from '../watch-options.js';
import type { OrderField } from './order-by.js';
import type { Operators, Where } from './types.js';
import { isScalarKey } from './where.js';

/** An index or, without a name, the store itself. */
export interface Source {
  index?: string;
  keyPath: KeyPath | null;
  multiEntry?: boolean;
}

export interface Plan extends Source {
  ranges: Bounds[];
  direction: 'next' | 'prev';
  /**
   * How the source's order serves the result's.
   * - `same`: it is that order, so reading can stop at the limit.
   * - `but-ties`: it is, except that rows with equal keys come in reverse.
   * - `by-first`: it is that of the first field of `orderBy`, so reading can stop once that has changed.
   */
  order: 'same' | 'but-ties' | 'by-first' | 'none';
  /** The source's first field that does not have one value throughout the range. */
  firstFree?: string;
  /**
   * An index lacks the documents that lack one of its fields. If the result may hold those, this says where, and what
   * to read instead if there are any.
   */
  gaps?: { at: 'end' | 'anywhere'; fallback: Plan };
}

type Scalar = string | number | Date;

const operatorsOf = (condition: unknown): Operators =>
  isFields(condition) ? condition : { in: [condition] };

/** The few values that a condition allows, if an index can hold each. */
function valuesOf(condition: unknown, { multiEntry }: Source): Scalar[] | undefined {
  const { in: values, contains } = operatorsOf(condition);
  // Text may have it as a part, and an index lists text whole.
  if (multiEntry && isScalarKey(contains) && typeof contains !== 'string') return [contains];
  if (!values?.every(isScalarKey)) return undefined;
  return [...new Map(values.map((value) => [keyId(value), value])).values()].sort(compareKeys);
}

/** A key above this one, and close to it. No key is above all others, so a compound range ends before such a one. */
function above(key: Scalar): Scalar {
  if (typeof key === 'string') return `${key}\0`;
  const next =
    typeof key === 'number'
      ? key + Math.max(Math.abs(key) * Number.EPSILON, Number.MIN_VALUE)
      : new Date(+key + 1);
  // Text is above all numbers and dates.
  return next > key ? next : '';
}

/** The keys that begin with `prefix`, and go on within `lower` and `upper`. */
function boundsOf({ keyPath }: Source, prefix: Scalar[], lower?: Scalar, upper?: Scalar): Bounds {
  if (!Array.isArray(keyPath)) return { lower: prefix[0] ?? lower, upper: prefix[0] ?? upper };
  const [first, last] = [lower, upper].map((limit) => (limit === undefined ? prefix : [...prefix, limit]));
  return {
    lower: first,
    upper: last.length ? last.with(-1, above(last.at(-1)!)) : undefined,
    upperOpen: true,
  };
}

/** `free` are the source's fields that do not have one value throughout the range. */
function orderOf({ index }: Source, free: string[], wanted: OrderField[]): Plan['order'] {
  if (wanted.length === 0) return index === undefined || free.length === 0 ? 'same' : 'none';
  const [{ path, isDescending }] = wanted;
  if (free[0] !== path) return 'none';
  const isWhole =
    free.length === wanted.length &&
    wanted.every((field, i) => field.path === free[i] && field.isDescending === isDescending);
  if (!isWhole) return 'by-first';
  return isDescending && index !== undefined ? 'but-ties' : 'same';
}

interface Candidate {
  plan: Plan;
  gapsAt?: 'end' | 'anywhere';
  score: number;
}

function candidateOf(
  source: Source,
  where: Where,
  orderFields: OrderField[] | undefined,
  isLimited: boolean,
): Candidate {
  const fields = [source.keyPath ?? []].flat();
  let prefixes: Scalar[][] = [[]];
  let fixed = 0;
  for (; fixed < fields.length; fixed++) {
    const values = valuesOf(fieldOf(where, fields[fixed]), source);
    if (!values || (values.length > 1 && prefixes.length > 1)) break;
    prefixes = prefixes.flatMap((prefix) => values.map((value) => [...prefix, value]));
  }
  const free = fields.slice(fixed);
  const { gt, gte, lt, lte } =
    free.length && !source.multiEntry ? operatorsOf(fieldOf(where, free[0])) : ({} as Operators);
  const [lower, upper] = [gt ?? gte, lt ?? lte];
  const hasRange = (lower ?? upper) !== undefined;

  const isOneRange = prefixes.length === 1 && !source.multiEntry;
  const wanted = (orderFields ?? []).filter(
    ({ path }) => !isOneRange || !fields.slice(0, fixed).includes(path),
  );
  const order = isOneRange && orderFields ? orderOf(source, free, wanted) : 'none';
  const direction = order !== 'none' && wanted[0]?.isDescending ? 'prev' : 'next';
  const ranges = prefixes.map((prefix) => boundsOf(source, prefix, lower, upper)).filter(hasRoom);

  const unchecked = source.index === undefined ? 0 : free.length - Number(hasRange);
  const sortLast = unchecked === 1 && !hasRange && order !== 'none';
  const gapsAt = unchecked === 0 ? undefined : sortLast ? 'end' : 'anywhere';
  // Stopping at the limit is worth less than a value and more than a range, but little for the order of the keys.
  const forOrder = isLimited && order !== 'none' ? (wanted.length ? 3 : 1) : 0;
  const score = 4 * fixed + 2 * Number(hasRange) + forOrder - (gapsAt === 'anywhere' ? 0.5 : 0);
  return { plan: { ...source, ranges, direction, order, firstFree: free[0] }, gapsAt, score };
}

/** `sources` begin with the store. A query that names its index, range or direction reads just that. */
export function planOf(sources: Source[], options: CheckedOptions, range: Bounds | undefined): Plan {
  const { index, direction, where = {}, orderFields, compare, limit } = options;
  if (index !== undefined || range !== undefined || direction === 'prev') {
    const source = sources.find((each) => each.index === index);
    if (!source) throw new DOMException(`The store has no index "${index}"`, 'NotFoundError');
    return { ...source, ranges: [range ?? {}], direction, order: compare ? 'none' : 'same' };
  }
  // Nothing can be known of the order of a function.
  const wanted = compare && orderFields.length === 0 ? undefined : orderFields;
  const candidates = sources
    .map((source) => candidateOf(source, where, wanted, limit !== Infinity))
    .sort((a, b) => b.score - a.score);
  const [{ plan, gapsAt }] = candidates;
  return gapsAt
    ? { ...plan, gaps: { at: gapsAt, fallback: candidates.find((each) => !each.gapsAt)!.plan } }
    : plan;
}

/** What a query would read. */
export interface Explanation {
  /** The index, if it uses one. */
  index?: string;
  /** `range` is a part of the store or the index, and `search` the documents that the search finds. */
  reads: 'all' | 'range' | 'search';
  /** It reads in the order of the result, so with a `limit` it stops there, and holds no more. */
  isOrdered: boolean;
  /** If the index lacks documents that the result may need, since they lack a field, it reads this instead. */
  otherwise?: Explanation;
}

export function explanationOf(
  { index, ranges, order, gaps }: Plan,
  { finder }: Pick<CheckedOptions, 'finder'> = {},
): Explanation {
  if (finder) return { reads: 'search', isOrdered: order !== 'none' };
  const isAll = ranges.length === 1 && [ranges[0].lower ?? [], ranges[0].upper ?? []].flat().length === 0;
  return {
    ...(index !== undefined && { index }),
    reads: isAll ? 'all' : 'range',
    isOrdered: order !== 'none',
    ...(gaps && { otherwise: explanationOf(gaps.fallback) }),
  };
}
