import { Subscription } from 'rxjs';
import type { PulledPage } from '../../backend/backend.js';
import { errorOf } from '../../backend/sync-error.js';
import type { Leadership } from '../leader/leadership.js';
import { collectNews, type News } from './news.js';

/** A page, and the news that has overtaken it. */
export interface FetchedPage extends PulledPage {
  news: News;
}

/** The pages of a store that follow a cursor. Each is asked for while the one before it is stored. */
export async function* pagesOf(
  leader: Leadership,
  storeName: string,
  start: unknown,
): AsyncGenerator<FetchedPage> {
  const { params } = leader.settings.storeOf(storeName);
  const lifetime = new Subscription();
  // A page without a cursor does not move it either.
  const visited = new Set([JSON.stringify(undefined), JSON.stringify(start)]);

  async function fetchPage(cursor: unknown): Promise<FetchedPage> {
    const news = collectNews(leader.signals, lifetime);
    const page = await leader.backend.pull({
      storeName,
      keyPath: leader.idPathOf(storeName),
      cursor,
      params,
    });
    return { ...page, news };
  }

  try {
    let next = fetchPage(start);
    for (;;) {
      const page = await next;
      const position = JSON.stringify(page.cursor);
      const hasMoved = !visited.has(position);
      visited.add(position);
      if (page.hasMore && hasMoved) {
        next = fetchPage(page.cursor);
        // If storing this page fails, nobody awaits the next.
        next.catch(() => {});
      }
      yield page;
      page.news.stop();
      if (!page.hasMore) return;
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
