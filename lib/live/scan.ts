// Reads the rows that a query needs, as its plan says.
import type { IDBPObjectStore } from 'idb';
import { compareKeys, isKey } from '../protocol/key-order.js';
import { readKeyPath } from '../protocol/keys.js';
import type { Plan } from './data/plan.js';
import { compareValues } from './data/order-by.js';
import { toKeyRange } from './keys.js';
import { readRange, readRows, sourceOf, walk, walkBackButTies, type Entry, type Row } from './read-store.js';

/** What is wanted: at least the first `count` rows that pass, of those that follow the entry `after`. */
export interface Wanted {
  passes(value: unknown): boolean;
  count: number;
  after?: Entry;
  /** Whether a row follows that entry. */
  follows(row: Row): boolean;
}

/** Where an entry of the result lies in the plan's source, if it does. */
function placeOf(after: Entry, { index, keyPath, multiEntry }: Plan): Entry | undefined {
  if (multiEntry) return after;
  const sortKey = index === undefined ? after.key : readKeyPath(after.value, keyPath!);
  return isKey(sortKey) ? { ...after, sortKey } : undefined;
}

async function takeInOrder(entries: AsyncIterable<Entry>, { passes, count }: Wanted): Promise<Row[]> {
  const rows: Row[] = [];
  for await (const entry of entries) if (passes(entry.value) && rows.push(entry) >= count) break;
  return rows;
}

/** Rows with the same leading value may come in any order, so reading goes on until that has changed. */
async function takeWholeGroups(
  entries: AsyncIterable<Entry>,
  { passes, count, follows }: Wanted,
  leadingPath: string,
): Promise<Row[]> {
  const leadOf = ({ value }: Row): unknown => readKeyPath(value, leadingPath);
  const rows: Row[] = [];
  for await (const entry of entries) {
    if (rows.length >= count && compareValues(leadOf(entry), leadOf(rows.at(-1)!)) !== 0) break;
    if (passes(entry.value) && follows(entry)) rows.push(entry);
  }
  return rows;
}

async function readInOrder(source: IDBPObjectStore, plan: Plan, wanted: Wanted): Promise<Row[]> {
  const { order, direction } = plan;
  const range = toKeyRange(plan.ranges[0]);
  if (order === 'by-first') return takeWholeGroups(walk(source, range, direction), wanted, plan.firstFree!);
  const after = wanted.after && placeOf(wanted.after, plan);
  // The result has got past all that the index holds.
  if (wanted.after && !after) return [];
  if (order === 'but-ties') return takeInOrder(walkBackButTies(source, range, after), wanted);
  if (after || direction === 'prev') return takeInOrder(walk(source, range, direction, after), wanted);

  // One request mostly does, where a cursor takes one for each row.
  const first = await readRange(source, range, wanted.count);
  const rows = first.filter(({ value }) => wanted.passes(value));
  return rows.length === first.length || first.length < wanted.count
    ? rows
    : takeInOrder(walk(source, range, direction), wanted);
}

/** Gives the wanted rows, and perhaps others. One with several entries may come several times. */
export async function scan(store: IDBPObjectStore, plan: Plan, wanted: Wanted): Promise<Row[]> {
  const { ranges, order, gaps } = plan;
  const source = sourceOf(store, plan.index);
  const hasGaps = async (): Promise<boolean> => {
    const [indexed, all] = await Promise.all([source.count(), store.count()]);
    return indexed < all;
  };
  if (ranges.length === 0 || wanted.count === 0) return [];
  const readsAll = order === 'none' || wanted.count === Infinity;
  if (gaps && (gaps.at === 'anywhere' || readsAll) && (await hasGaps()))
    return scan(store, gaps.fallback, wanted);
  if (readsAll)
    return (await Promise.all(ranges.map((range) => readRange(source, toKeyRange(range))))).flat();

  const rows = await readInOrder(source, plan, wanted);
  return gaps?.at === 'end' && rows.length < wanted.count && (await hasGaps())
    ? scan(store, gaps.fallback, wanted)
    : rows;
}

/** `scan` for the rows under these keys. Unless `count` is `Infinity`, the result must be in key order, as they are. */
export async function scanKeys(
  store: IDBPObjectStore,
  keys: IDBValidKey[],
  { passes, count, after }: Wanted,
): Promise<Row[]> {
  const left = after ? keys.filter((key) => compareKeys(key, after.key) > 0) : keys;
  let rows: Row[] = [];
  for (let from = 0, size = count; rows.length < count && from < left.length; from += size, size *= 2)
    rows = rows.concat(
      (await readRows(store, left.slice(from, from + size))).filter(({ value }) => passes(value)),
    );
  return rows;
}
