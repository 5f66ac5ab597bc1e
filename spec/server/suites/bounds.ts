import type { SyncStorage } from '../../../lib/server/index.js';
import { STEP_BYTES } from '../../../lib/server/storage/storage.js';
import { add, put, remove } from '../../support/protocol-suite.js';
import { setUp } from '../helpers.js';
import type { CreateDatabase } from './database.js';

const MB = 1_000_000;

/** The same storage, which notes how many bytes of stored documents each read and commit holds. */
function measured(storage: SyncStorage, sizes: number[]): SyncStorage {
  const note = (found: any) => (
    sizes.push(found.rows.reduce((sum, { body }) => sum + body.length, 0)),
    found
  );
  return {
    ...storage,
    read: (wanted) => storage.read(wanted).then(note),
    commit: (commit) => storage.commit({ ...commit, decide: (snapshot) => commit.decide(note(snapshot)) }),
  };
}

export function describeBounds(create: CreateDatabase): void {
  describe('memory', () => {
    it.each([
      ['without authorize', undefined],
      ['with authorize', () => true],
    ])('holds only some of the large documents that a small batch meets, %s', async (_, authorize) => {
      const sizes: number[] = [];
      const storage = measured((await create()).storage(), sizes);
      const { api } = setUp({ storage, authorize, limits: { batchBytes: 2 * MB } });
      const ids = [...Array(12).keys()];
      for (const id of ids) await api.post('/items', { id, text: 'x'.repeat(MB) });
      const statuses = async (changes: unknown[]) => (await api.batch(changes)).map(({ status }) => status);

      expect(await statuses(ids.map((id) => add(id)))).toEqual(ids.map((id) => (id < 2 ? 409 : 503)));
      expect(await statuses([...ids.map((id) => remove(id)), add(0), remove(11)])).toEqual([
        ...ids.map(() => 200),
        201,
        404,
      ]);
      expect(Math.max(...sizes)).toBeGreaterThan(STEP_BYTES / 2);
      expect(Math.max(...sizes)).toBeLessThan(STEP_BYTES + 1.1 * MB);
    });

    it('keeps no patch that is far larger than its document', async () => {
      const { api } = setUp({ storage: (await create()).storage() });
      await api.batch([add(1, Object.fromEntries(Array.from({ length: 5000 }, (_, n) => [`field${n}`, 0])))]);
      const feed = await api.live();
      await api.batch([put(1, 2)]);
      const [{ version, patch }] = await feed.take(1);
      expect([version, patch]).toEqual([2, undefined]);
    });
  });
}
