const QUOTA_ERROR = 'QuotaExceededError';

/**
 * As in Chromium: with the quota full, a transaction can delete, but one that writes is aborted.
 * `isFull` is asked at each write, with the database's name. Gives a function that frees the space for good.
 */
export function fillQuota(isFull = (_database: string) => true) {
  const { add, put } = IDBObjectStore.prototype;

  function abort(tx: IDBTransaction) {
    tx.abort();
    Object.defineProperty(tx, 'error', { value: new DOMException('', QUOTA_ERROR), configurable: true });
  }

  const limited = (write: typeof put) =>
    function (this: IDBObjectStore, ...args: Parameters<typeof put>) {
      const request = write.apply(this, args);
      const tx = this.transaction;
      if (isFull(tx.db.name)) request.addEventListener('success', () => abort(tx));
      return request;
    };

  Object.assign(IDBObjectStore.prototype, { add: limited(add), put: limited(put) });
  return () => void Object.assign(IDBObjectStore.prototype, { add, put });
}

export const ranOutOfSpace = ({ error }: { error: DOMException | null }) => error?.name === QUOTA_ERROR;
