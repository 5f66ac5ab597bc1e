import { Subscription } from 'rxjs';
import type { PulledPage } from '../../backend/backend.js';
import { errorOf } from '../../backend/sync-error.js';
import type { Position } from '../leader/backend-calls.js';
import type { Leadership } from '../leader/leadership.js';
import { collectUpdates, type Updates } from '../leader/signals.js';

export interface FetchedPage extends PulledPage {
  /** What has overtaken it. */
  updates: Updates;
  /** What its request said. */
  position: Position;
}

/** The pages of a store that follow a cursor. Each is asked for while the one before it is stored. */
export async function* pagesOf(
  { backend, signals }: Pick<Leadership, 'backend' | 'signals'>,
  storeName: string,
  start: Position,
): AsyncGenerator<FetchedPage> {
  const lifetime = new Subscription();
  // A page without a cursor does not move it either.
  const visited = new Set([JSON.stringify(undefined), JSON.stringify(start.cursor)]);

  async function fetchPage(position: Position): Promise<FetchedPage> {
    const updates = collectUpdates(signals);
    lifetime.add(updates.stop);
    return { ...(await backend.pull(storeName, position)), updates, position };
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
      page.updates.stop();
      if (!page.hasMore || page.resync) return;
      const message = `A page of "${storeName}" answered hasMore, but the cursor did not move`;
      if (!hasMoved) throw errorOf({ ...page, message });
    }
  } finally {
    lifetime.unsubscribe();
  }
}
