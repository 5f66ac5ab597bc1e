// synclane's server on a SQLite file. Mounted here rather than run as the CLI, so that latency needs no proxy.
import { join } from 'node:path';
import { createSyncServer, sqliteStorage } from 'synclane/server';
import { checkDocuments } from '../work/documents.mjs';
import { listen } from './listen.mjs';

let origin;
let writes = 0;

export async function start({ folder, ...options }) {
  const storage = sqliteStorage(join(folder, 'bench.sqlite'));
  await storage.check();
  const { listener } = createSyncServer({ storage });
  origin = await listen(options, (request, response) => {
    if (request.method !== 'GET') writes++;
    listener(request, response);
  });
  return origin;
}

/** Throws unless it holds the first `count` documents. Returns the number of write requests. */
export async function check(count) {
  const documents = [];
  for (let hasMore = true; hasMore;) {
    const last = documents.at(-1);
    const query = new URLSearchParams({
      size: 1000,
      ...(last && { after: last.updatedAt, after_id: last.id }),
    });
    const page = await (await fetch(`${origin}/items?${query}`)).json();
    documents.push(...page.data);
    hasMore = page.hasMore;
  }
  checkDocuments('The server', documents, count);
  return writes;
}
