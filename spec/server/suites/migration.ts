import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { put, refusal } from '../../support/protocol-suite.js';
import { byRealms, setUp } from '../helpers.js';
import type { CreateDatabase } from './database.js';

const fixture = JSON.parse(readFileSync(join(__dirname, '../fixtures/format-1.json'), 'utf8'));

export function describeMigration(create: CreateDatabase): void {
  describe('a database of format 1', () => {
    async function start() {
      const database = await create();
      const recorded = fixture[await database.loadFormat1()];
      const storage = database.storage();
      return { ...setUp({ storage, authenticate: byRealms }), ...recorded, storage, database };
    }

    it('gives the same pages, documents and repeated answers, and asks no cursor for a resync', async () => {
      const { as, reads, writes } = await start();
      for (const { scope, path, body } of reads) {
        const { checkpoint, ...rest } = (await as(scope).get(path)).body;
        expect(rest).toEqual({ ...body });
      }
      for (const { scope, changes, results } of writes)
        expect(await as(scope).batch(changes)).toEqual(results);

      const last = reads[0].body.data.at(-1);
      const [{ body }] = await as('team').batch([put('shared', 2)]);
      const page = (await as('team').get(`/items?after=${last.updatedAt}`)).body;
      expect(page).toEqual({ data: [body], hasMore: false, checkpoint: expect.any(String) });
    });

    it('has its documents, receipts and files in their realms, and its tombstones in none', async () => {
      const { as, reads, writes, storage, database } = await start();
      const ids = async (user: string) => (await as(user).pull('items')).map(({ id }) => id);
      expect(await ids('ann:a')).toEqual(['shared', 'nested', 'in a', 'awkward']);
      expect(await ids('bob:b')).toEqual(['shared', 'nested', 'moved']);
      const inA = writes[0].changes.find(({ key }: any) => key === 'in a');
      expect(await as('bob:b').batch([inA])).toMatchObject([refusal(403)]);
      expect((await as('ann:a').get(`/items?after=${reads[0].body.data[0].updatedAt}`)).body.resync).toBe(
        'realms',
      );

      await as('team').raw('PUT', '/_attachments/photo', 'bytes');
      await storage.sweep({ attachmentRetention: -60_000 });
      expect(await database.sql('SELECT id FROM synclane_files')).toEqual([{ id: 'photo' }]);
    });
  });
}
