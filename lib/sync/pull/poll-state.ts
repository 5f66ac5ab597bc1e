import type { Resync } from '../../outbox/resyncs.js';
import type { AppliedPages } from './applied-pages.js';
import type { News } from './news.js';
import type { StoredPage } from './store-page.js';

/** What a poll leaves to be done or shown. */
export type PollResult = Partial<Pick<StoredPage, 'copyAwaitsPoll' | 'clash'>>;

/** One poll of a store. It pulls what is new, unless it is a resync or the backend begins a pass. */
export interface Poll {
  storeName: string;
  applied: AppliedPages;
  /** The cursor that it began with. */
  start: unknown;
  resync?: Resync;
  /** All that has come since it began. */
  news: News;
  /** The backend's pass, if it has begun one: what its pages listed, and their fingerprints. */
  pass?: { keys: IDBValidKey[][]; fingerprints: (string | undefined)[] };
}
