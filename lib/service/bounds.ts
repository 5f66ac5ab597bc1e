/** A range of keys as plain data. Unlike an `IDBKeyRange`, it can be made on a server and in a test. */
export interface Bounds<Key = IDBValidKey> {
  lower?: Key;
  upper?: Key;
  /** Leaves `lower` itself out. */
  lowerOpen?: boolean;
  /** Leaves `upper` itself out. */
  upperOpen?: boolean;
}

/** Tells a range, plain or an `IDBKeyRange`, from a key. */
export const isBounds = (range: unknown): range is Bounds =>
  typeof range === 'object' && !!range && ('lower' in range || 'upper' in range);

export function toKeyRange({ lower, upper, lowerOpen, upperOpen }: Bounds): IDBKeyRange | undefined {
  if (lower === undefined) return upper === undefined ? undefined : IDBKeyRange.upperBound(upper, upperOpen);
  return upper === undefined
    ? IDBKeyRange.lowerBound(lower, lowerOpen)
    : IDBKeyRange.bound(lower, upper, lowerOpen, upperOpen);
}
