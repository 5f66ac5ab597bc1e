// MiniSearch's index is built in memory at the first search, from documents in idb.
import MiniSearch from 'minisearch';
import { PAGE } from '../work/orders.mjs';
import * as bare from './bare-data.mjs';

export async function open() {
  const { db, addAll } = await bare.open();
  let index;
  return {
    addAll,
    async search(text) {
      if (!index) {
        index = new MiniSearch({ fields: ['name', 'city'] });
        index.addAll(await db.getAll('orders'));
      }
      const found = index.search(text, { prefix: true, combineWith: 'AND' }).slice(0, PAGE);
      const { store } = db.transaction('orders');
      return Promise.all(found.map(({ id }) => store.get(id)));
    },
  };
}
