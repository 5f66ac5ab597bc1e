import { Subscription } from 'rxjs';
import type { PulledPage } from '../../backend/backend.js';
import { errorOf } from '../../backend/sync-error.js';
import type { Leadership } from '../leader/leadership.js';
import { collectNews, type News } from './news.js';
import { requestFor, type Position } from './position.js';

/** A page, and the news that has overtaken it. */
export interface FetchedPage extends PulledPage {
  news: News;
  /** What its request said. */
  position: Position;
}

/** The pages of a store that follow a cursor. Each is asked for while the one before it is stored. */
export async function* pagesOf(
  leader: Leadership,
  storeName: string,
  start: Position,
): AsyncGenerator<FetchedPage> {
  const lifetime = new Subscription();
  // A page without a cursor does not move it either.
  const visited = new Set([JSON.stringify(undefined), JSON.stringify(start.cursor)]);

  async function fetchPage(position: Position): Promise<FetchedPage> {
    const news = collectNews(leader.signals, lifetime);
    const page = await leader.backend.pull(requestFor(leader, storeName, position));
    return { ...page, news, position };
  }

  try {
    let next = fetchPage(start);
    for (;;) {
      const page = await next;
      const place = JSON.stringify(page.cursor);
      const hasMoved = !visited.has(place);
      visited.add(place);
      if (page.hasMore && hasMoved && !page.resync) {
        next = fetchPage({ cursor: page.cursor, checkpoint: page.checkpoint });
        // If storing this page fails, nobody awaits the next.
        next.catch(() => {});
      }
      yield page;
      page.news.stop();
      if (!page.hasMore || page.resync) return;
      if (!hasMoved)
        throw errorOf({
          ...page,
          message: `A page of "${storeName}" answered hasMore, but the cursor did not move`,
        });
    }
  } finally {
    lifetime.unsubscribe();
  }
}
