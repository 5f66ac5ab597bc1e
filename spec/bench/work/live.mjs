// In the page: the time from a write to the emission that shows it.
import { expectEqual } from './checks.mjs';
import { listOf, makeDocument, makeDocuments } from './documents.mjs';
import { median } from './median.mjs';

/** With no emission for this many ms, the queries have caught up with the last edit. */
const QUIET = 30;

export function create(subject) {
  let db, size;
  let edits = 0;
  let emissions = 0;
  let onEmission;
  const results = [];

  async function quiet() {
    for (let seen; seen !== emissions;) {
      seen = emissions;
      await new Promise((resolve) => setTimeout(resolve, QUIET));
    }
  }

  /** Resolves to the time of the first emission after which `condition` holds. */
  const emitted = (condition) =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error('The expected emission did not come')), 60_000);
      onEmission = (at) => {
        if (!condition()) return;
        clearTimeout(timer);
        resolve(at);
      };
    });

  async function editOne() {
    await quiet();
    // A prime stride spreads the edits over the queries and over the positions in them.
    const i = (++edits * 3571) % size.count;
    const result = () => results[i % size.queries];
    const shown = () => result()[Math.floor(i / size.queries)];
    const before = shown();
    const title = `Edit ${edits}`;
    const seen = emitted(() => shown().title === title);

    const start = performance.now();
    const written = db.edit(before, { title }).then(() => performance.now());
    const [seenAt, writtenAt] = await Promise.all([seen, written]);

    expectEqual('The edited document', shown().id, makeDocument(i).id);
    expectEqual('Documents in the emission', result().length, size.count / size.queries);
    return { emission: seenAt - start, both: Math.max(seenAt, writtenAt) - start };
  }

  return {
    /** One query follows the store; several follow a list each. */
    async prepare({ count, queries }, options) {
      size = { count, queries };
      db = await subject.open(options);
      await db.addAll(makeDocuments(count));
      const ready = emitted(
        () => results.filter((rows) => rows.length === count / queries).length === queries,
      );
      for (let query = 0; query < queries; query++) {
        db.watch(queries === 1 ? undefined : listOf(query), (documents) => {
          const at = performance.now();
          emissions++;
          results[query] = documents;
          onEmission(at);
        });
      }
      await ready;
    },
    async edit(times) {
      const all = [];
      while (all.length < times) all.push(await editOne());
      return {
        emission: median(all.map(({ emission }) => emission)),
        both: median(all.map(({ both }) => both)),
      };
    },
    async check() {
      const stored = (await db.readAll()).filter(({ title }) => title.startsWith('Edit '));
      expectEqual('Edited documents in the database', stored.length, Math.min(edits, size.count));
    },
  };
}
