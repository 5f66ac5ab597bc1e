// In the page: an upgrade that renames a field in every document.
import { expectEqual } from './checks.mjs';
import { fill } from './orders.mjs';
import { time } from './time.mjs';

const renamed = ({ name, ...order }) => ({ ...order, title: name });

export function create(subject) {
  let db;
  return {
    fill: async (count) => fill(await subject.open([]), count),
    migrate: () => time(async () => (db = await subject.migrate(renamed))),
    async check(count) {
      const migrated = (await db.getAll('orders')).filter(({ name, title }) => title && !name);
      expectEqual('Migrated orders', migrated.length, count);
    },
  };
}
