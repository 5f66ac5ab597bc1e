// idb and fetch, with no tracking and no outbox. It stores a page before it asks for the next.
import { openDB } from 'idb';
import { storeOf, upgrade } from './idb-like.mjs';
import { cursorOf, getPage, postAll } from './rest.mjs';

export async function open() {
  const db = await openDB('bench', 1, { upgrade });
  return {
    ...storeOf(db),
    push: async () => postAll(await db.getAll('items')),
    async pull() {
      for (let page; page?.hasMore ?? true;) {
        page = await getPage(page && cursorOf(page.data.at(-1)));
        const { store, done } = db.transaction('items', 'readwrite');
        await Promise.all([...page.data.map((document) => store.put(document)), done]);
      }
    },
  };
}
