/**
 * A key for a new document in a store with numeric ids: a unique negative integer, which no backend gives out.
 *
 * @example
 * await db.add('tasks', { id: localKey(), title: 'Dig' });
 */
export function localKey(): number {
  const [high, low] = crypto.getRandomValues(new Uint32Array(2));
  // 52 random bits, so that tabs need not agree.
  return -(1 + (high % 2 ** 20) * 2 ** 32 + low);
}
