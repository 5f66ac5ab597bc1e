import { hasRoom, isKey, type Bounds } from '../../protocol/key-order.js';

export function checkKey(key: unknown): IDBValidKey {
  if (!isKey(key)) throw new DOMException(`${String(key)} is not a valid key`, 'DataError');
  return key;
}

/** Throws where `IDBKeyRange` does. */
export function checkBounds(bounds: Bounds): Bounds {
  for (const bound of [bounds.lower, bounds.upper]) if (bound !== undefined) checkKey(bound);
  if (!hasRoom(bounds)) throw new DOMException('The lower bound is above the upper bound', 'DataError');
  return bounds;
}
