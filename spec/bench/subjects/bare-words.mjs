// Search through a multiEntry index on a list of words, which each document must then hold.
import { PAGE, wordsIn } from '../work/orders.mjs';
import * as bare from './bare-data.mjs';

export async function open() {
  const { db, addAll } = await bare.open([], (store) =>
    store.createIndex('words', 'words', { multiEntry: true }),
  );
  return {
    addAll: (orders) => addAll(orders.map((order) => ({ ...order, words: wordsIn(order) }))),
    async search(text) {
      const { store } = db.transaction('orders');
      const keysFor = (start) => store.index('words').getAllKeys(IDBKeyRange.bound(start, `${start}\uffff`));
      const sets = (await Promise.all(text.split(' ').map(keysFor))).map((keys) => new Set(keys));
      const keys = [...sets.reduce((a, b) => a.intersection(b))].sort().slice(0, PAGE);
      return Promise.all(keys.map((key) => store.get(key)));
    },
  };
}
