// A request to IndexedDB costs far more than a row, so the jobs of one transaction share requests where they can.
import { compareKeys } from '../protocol/key-order.js';
import { keyId } from '../protocol/keys.js';
import type { ChangeRecord } from './change-record.js';
import { changesIn, type OutboxReading, type RecordSource } from './transaction.js';

/** Lets the calls that a transaction's jobs make in one go share one `run`, which gives a result for each. */
export function inOneGo<Asked, Result>(
  run: (tx: OutboxReading, all: Asked[]) => Promise<Result[]>,
): (tx: OutboxReading, asked: Asked) => Promise<Result> {
  const gathering = new WeakMap<OutboxReading, { all: Asked[]; results: Promise<Result[]> }>();
  return (tx, asked) => {
    if (!gathering.has(tx)) {
      const all: Asked[] = [];
      // Once the other jobs have begun.
      const results = Promise.resolve().then(() => {
        gathering.delete(tx);
        return run(tx, all);
      });
      gathering.set(tx, { all, results });
    }
    const { all, results } = gathering.get(tx)!;
    const place = all.push(asked) - 1;
    return results.then((each) => each[place]);
  };
}

/** Makes `request` once in a transaction. Later callers get the same answer. */
export function oncePerTransaction<T>(request: (tx: OutboxReading) => T): (tx: OutboxReading) => T {
  const answers = new WeakMap<OutboxReading, T>();
  return (tx) => {
    if (!answers.has(tx)) answers.set(tx, request(tx));
    return answers.get(tx)!;
  };
}

/** The keys and values in a range. Of an index, the keys are those of its store. */
export async function entriesIn<Key, Value>(
  source: RecordSource,
  range: IDBValidKey | IDBKeyRange | null,
  limit?: number,
): Promise<[Key, Value][]> {
  const [keys, values] = await Promise.all([source.getAllKeys(range, limit), source.getAll(range, limit)]);
  return values.map((value, i) => [keys[i] as Key, value]);
}

/** A range that holds records takes three requests. */
const FEW_KEYS = 3;
/** A range is read whole if it holds at most so many records for each that is wanted. */
const RECORDS_PER_KEY = 2;

/** All entries from the lowest of these keys to the highest, unless they are `few`, or far apart. */
export async function entriesAround<Key, Value>(
  source: RecordSource,
  keys: IDBValidKey[],
  few = FEW_KEYS,
): Promise<[Key, Value][] | undefined> {
  if (keys.length <= few) return undefined;
  const lowest = keys.reduce((a, b) => (compareKeys(a, b) < 0 ? a : b));
  const highest = keys.reduce((a, b) => (compareKeys(a, b) > 0 ? a : b));
  const range = IDBKeyRange.bound(lowest, highest);
  const most = keys.length * RECORDS_PER_KEY;
  const { length } = await source.getAllKeys(range, most + 1);
  if (length > most) return undefined;
  return length === 0 ? [] : entriesIn(source, range);
}

/** The value under each of these keys. */
export async function readEach(source: RecordSource, keys: IDBValidKey[], few?: number): Promise<unknown[]> {
  if (keys.length > 0 && keys.every((key) => compareKeys(key, keys[0]) === 0)) {
    const value = await source.get(keys[0]);
    return keys.map(() => value);
  }
  const around = await entriesAround<IDBValidKey, unknown>(source, keys, few);
  if (around?.length === 0) return keys.map(() => undefined);
  const names = keys.map(keyId);
  const distinct = [...new Map(names.map((name, i) => [name, keys[i]])).values()];
  const entries =
    around ?? (await Promise.all(distinct.map(async (key) => [key, await source.get(key)] as const)));
  const values = new Map(entries.map(([key, value]) => [keyId(key), value]));
  return names.map((name) => values.get(name));
}

/** A range for each run of consecutive ids. */
function runsOf(ids: number[]): IDBKeyRange[] {
  const all = new Set(ids);
  const firsts = [...all].filter((id) => !all.has(id - 1));
  return firsts.map((first) => {
    let last = first;
    while (all.has(last + 1)) last++;
    return IDBKeyRange.bound(first, last);
  });
}

export const readRecord = /* @__PURE__ */ inOneGo(async (tx, ids: number[]) => {
  const store = changesIn(tx);
  const readRun = async (run: IDBKeyRange): Promise<[number, ChangeRecord | undefined][]> =>
    run.lower === run.upper ? [[run.lower, await store.get(run)]] : entriesIn(store, run);
  const records = new Map((await Promise.all(runsOf(ids).map(readRun))).flat());
  return ids.map((id) => records.get(id));
});

export const deleteRecord = /* @__PURE__ */ inOneGo((tx, ids: number[]) =>
  Promise.all(runsOf(ids).map((run) => changesIn(tx).delete(run))),
);
