import type { Resync } from '../../outbox/resyncs.js';
import type { Leadership } from '../leader/leadership.js';
import type { AppliedPages } from './applied-pages.js';
import type { News } from './news.js';
import type { StoredPage } from './store-page.js';

/** What a poll leaves to be done or shown. */
export type PollResult = Partial<Pick<StoredPage, 'copyAwaitsPoll' | 'clash'>>;

/** One poll of a store. It pulls what is new, unless it is a resync or the backend begins a pass. */
export interface Poll {
  storeName: string;
  applied: AppliedPages;
  start: unknown;
  resync?: Resync;
  news: News;
  /** The backend's pass, if it has begun one: what its pages listed, and their fingerprints. */
  pass?: { keys: IDBValidKey[][]; fingerprints: (string | undefined)[] };
}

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
