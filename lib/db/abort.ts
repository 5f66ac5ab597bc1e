/** Aborts a transaction so that `tx.done` rejects with `error`. Returns false if it has finished already. */
export function abortWith(tx: IDBTransaction, error: unknown): boolean {
  try {
    tx.abort();
  } catch {
    return false;
  }
  Object.defineProperty(tx, 'error', { value: error, configurable: true });
  return true;
}
