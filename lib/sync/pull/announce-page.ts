import type { Leadership } from '../leader/leadership.js';

/** Tells every tab, and the app's callback, that a page is stored. */
export function announcePage(
  { report, tell, callbacks }: Leadership,
  storeName: string,
  entities: unknown[],
  hasMore: boolean,
): void {
  report.event({ type: 'pulled', storeName, count: entities.length, hasMore });
  tell(() => callbacks.onfetchsuccess(storeName, entities, hasMore));
}
