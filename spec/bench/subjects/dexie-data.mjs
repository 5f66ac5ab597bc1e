import { Dexie, liveQuery } from 'dexie';
import { finds, PAGE } from '../work/orders.mjs';

export async function open(indexes) {
  const db = new Dexie('bench', { cache: 'immutable' });
  db.version(1).stores({ orders: ['id', ...indexes.map((fields) => `[${fields.join('+')}]`)].join() });
  const { orders } = await db.open();
  return {
    addAll: (documents) => orders.bulkAdd(documents),
    page: (list) =>
      liveQuery(() =>
        orders.where('[list+due]').between([list, Dexie.minKey], [list, Dexie.maxKey]).limit(PAGE).toArray(),
      ),
    search: (text) => orders.filter(finds(text)).limit(PAGE).toArray(),
  };
}
