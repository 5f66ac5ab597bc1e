// Two devices that add one to the same count write equal values. Neither may take the other's write for its own.
import assert from 'node:assert/strict';
import type { Conflict } from '../../lib/index.js';
import type { Write } from './ledger.js';
import type { World } from './network.js';

export const COUNTERS = [0, 1, 2, 3];

export const addingUp = ({ base, local, remote }: Conflict) => ({
  ...remote,
  count: remote.count + local.count - base.count,
});

/** One device's additions. It adds to each counter once at most, so the document names the change. */
export function createCounting({ time, answers }: World, device: string) {
  const added = new Set<string>();
  const inDoubt = new Set<string>();

  return {
    /** All devices go for the same counter for a while, so that their writes meet. */
    async addOne(db): Promise<Write[]> {
      const id = Math.floor(time.now() / 1200) % COUNTERS.length;
      const document = `counters/${id}`;
      if (added.has(document)) return [];
      const { store, done } = db.transaction('counters', 'readwrite');
      const row = await store.get(id);
      if (!row) return [];
      await Promise.all([store.put({ ...row, count: row.count + 1 }), done]);
      added.add(document);
      // It only takes its place in the ledger, which has no mark to follow it by.
      return [{ document, isDelete: false, mark: 0, applied: true }];
    },

    /** The device cannot know whether these changes were applied, so it may take an equal write for them. */
    doubt(documents: Iterable<string> = added) {
      for (const document of documents) inDoubt.add(document);
    },

    check() {
      for (const document of [...added].filter((each) => !inDoubt.has(each))) {
        const own = answers.filter((answer) => answer.document === document && answer.device === device);
        assert.ok(
          own.some(({ status }) => status < 300),
          `${device} took another's equal edit of ${document} for its own, which was never applied`,
        );
      }
    },
  };
}
