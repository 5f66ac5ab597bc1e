// In the page: drains a long outbox into a `fetch` that answers at once.
import { expectEqual } from './checks.mjs';
import { makeDocument } from './documents.mjs';
import { time } from './time.mjs';

const CHUNK = 1000;

export function create(subject) {
  let db;
  return {
    async open() {
      db = await subject.open();
    },
    async fill(count, valueBytes) {
      for (let from = 0; from < count; from += CHUNK) {
        const documents = Array.from({ length: Math.min(CHUNK, count - from) }, (_, i) =>
          makeDocument(from + i),
        );
        await db.addAll(
          documents.map((document) => ({ ...document, note: document.note.padEnd(valueBytes, '.') })),
        );
      }
      expectEqual('Changes in the outbox', await db.pending(), count);
    },
    async drain(count, valueBytes) {
      // A byte for each document, so that the stub itself adds nothing to the heap.
      const received = new Uint8Array(count);
      async function fetch(_url, { method, body }) {
        if (method === 'GET') return Response.json({ data: [], hasMore: false });
        if (body.length > valueBytes) received[Number(/"item-(\d+)"/.exec(body)[1])]++;
        return new Response(null, { status: 201 });
      }
      const metrics = await time(() => db.push(count, { fetch }));
      expectEqual('Documents sent whole and once', received.filter((times) => times === 1).length, count);
      return metrics;
    },
  };
}
