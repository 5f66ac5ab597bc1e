// In the page: local writes, push and pull.
import { expectEqual } from './checks.mjs';
import { checkDocuments, makeDocuments } from './documents.mjs';
import { time } from './time.mjs';

export function create(subject) {
  let db;
  return {
    async open(options) {
      db = await subject.open(options);
    },
    putEach(count) {
      const documents = makeDocuments(count);
      return time(async () => {
        for (const document of documents) await db.put(document);
      });
    },
    addAll(count) {
      const documents = makeDocuments(count);
      return time(() => db.addAll(documents));
    },
    push: (count, options) => time(() => db.push(count, options)),
    pull: () => time(() => db.pull()),
    async check({ stored, pending }) {
      checkDocuments('The database', await db.readAll(), stored);
      if (db.pending) expectEqual('Changes in the outbox', await db.pending(), pending);
    },
  };
}
