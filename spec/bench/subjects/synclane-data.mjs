import { firstValueFrom } from 'rxjs';
import { createSynclane, store } from 'synclane';
import { words } from 'synclane/search';
import { PAGE } from '../work/orders.mjs';

async function start(indexes, config) {
  const stores = { orders: store({ indexes, search: words('name', 'city') }), customers: store() };
  const service = createSynclane({ name: 'bench', stores, ...config });
  await service.run(() => {});
  return service;
}

export async function open(indexes) {
  const service = await start(indexes, { version: 1 });
  return {
    service,
    addAll: (documents, storeName = 'orders') =>
      service.run((db) => {
        const { store, done } = db.transaction(storeName, 'readwrite', { track: false });
        return Promise.all([...documents.map((document) => store.add(document)), done]);
      }),
    page: (list) => service.watchAll('orders', { where: { list }, orderBy: 'due', limit: PAGE }),
    search: (search) => firstValueFrom(service.watchAll('orders', { search, limit: PAGE })),
  };
}

export const migrate = (orders) => start([], { version: 2, migrations: { 2: { orders } } });
