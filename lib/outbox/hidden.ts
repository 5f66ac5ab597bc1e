/**
 * Keeps the failure of a request that the app did not make from bubbling. The transaction still aborts, and
 * `tx.done` then rejects with the cause (a full quota, say) instead of a bare AbortError.
 */
export function hidden<T>(request: IDBRequest<T>): IDBRequest<T> {
  request.onerror = (event): void => event.stopPropagation();
  return request;
}
