import { deleteDB, type OpenDBCallbacks } from 'idb';

/**
 * The version that announces a reset. Other connections learn of a delete from `versionchange`, which does not say
 * whether they should open again, and a message on another channel could arrive after it. So a reset first asks
 * for this version, and aborts that upgrade: the event itself carries the news.
 */
export const RESET_VERSION = Number.MAX_SAFE_INTEGER;

/** Deletes a database, and tells each service that has it open to open it again. That open queues behind the delete. */
export async function eraseEverywhere(
  name: string,
  blocked: OpenDBCallbacks<unknown>['blocked'],
): Promise<void> {
  const announcement = indexedDB.open(name, RESET_VERSION);
  announcement.onblocked = (event): void => blocked?.(event.oldVersion, null, event);
  announcement.onupgradeneeded = (): void => announcement.transaction?.abort();
  // Firefox would report the abort as an uncaught error.
  announcement.onerror = (event): void => event.preventDefault();
  await deleteDB(name);
}
