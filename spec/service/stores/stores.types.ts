import type { Observable } from 'rxjs';
import * as v from 'valibot';
import { z } from 'zod';
import { injectSynclane, provideSynclane } from '../../../lib/angular/index.js';
import { createSynclane, store, type SynclaneOf } from '../../../lib/index.js';
import { words } from '../../../lib/live/search/index.js';
import { fakeSynclane } from '../../../lib/testing/index.js';

interface Customer {
  id: number;
  name: string;
  address: { city: string };
  tags: string[];
}
const Order = z.object({
  id: z.string(),
  customer: z.number(),
  status: z.enum(['open', 'done']),
  due: z.date().optional(),
});
const Part = v.object({ sku: v.string(), cents: v.number(), unit: v.picklist(['kg', 'm']) });

const stores = {
  customers: store<Customer>({ readOnly: true, indexes: ['address.city'], search: words('name', 'tags') }),
  orders: store({
    schema: Order,
    indexes: [['status', 'due']],
    references: { customer: 'customers' },
    dates: ['due'],
  }),
  parts: store({ schema: Part, key: 'sku' }),
  anything: store(),
};
const db = createSynclane({ name: 'app', version: 1, stores });
provideSynclane(() => ({ name: 'app', stores }));
injectSynclane<typeof stores>() satisfies typeof db;
fakeSynclane(stores, { rows: { parts: [{ sku: 'a', cents: 1, unit: 'm' }] } }) satisfies SynclaneOf<
  typeof stores
>;
// @ts-expect-error a row lacks a field
fakeSynclane(stores, { rows: { parts: [{ sku: 'a' }] } });

// @ts-expect-error no such field
store<Customer>({ indexes: ['city'] });
// @ts-expect-error no such field
store({ schema: Order, indexes: [['status', 'day']] });
// @ts-expect-error no such field
store({ schema: Part, key: 'id' });
// @ts-expect-error no such field
store({ schema: Order, references: { customerId: 'customers' } });
// @ts-expect-error no such field
store<Customer>({ search: words('city') });
// @ts-expect-error no such field
store({ schema: Order, references: { customer: 'customers', part: 'parts' } });
// @ts-expect-error no such field
store<Customer>({ references: { id: 'customers', city: 'cities' } });
// @ts-expect-error the key is a number
store<Customer>({ newKey: () => 'a' });
// @ts-expect-error the store that it refers to is missing
createSynclane({ name: 'app', stores: { orders: stores.orders } });

(await db.add('orders', { customer: 1, status: 'open' })) satisfies string;
(await db.add('parts', { cents: 1, unit: 'kg' })) satisfies string;
(await db.get('orders', 'a'))?.version satisfies number | undefined;
db.put('anything', { at: 'all' });
// @ts-expect-error only add gives a key
db.put('orders', { customer: 1, status: 'open' });
// @ts-expect-error no such unit
db.add('parts', { cents: 1, unit: 'l' });
// @ts-expect-error no such store
db.get('missing', 'a');
// @ts-expect-error the key is a number
db.get('customers', 'a');
// @ts-expect-error it is readOnly
db.delete('customers', 1);

db.watchAll('orders', {
  where: { status: { in: ['open'] }, due: { lt: new Date() } },
  orderBy: ['-due', 'id'],
});
db.getAll('orders', { where: { due: { not: null } } });
db.watchCount('customers', { where: { 'address.city': 'Ulm', tags: { contains: 'a' } }, search: 'a' });
// @ts-expect-error no such field
db.watchAll('orders', { where: { state: 'open' } });
// @ts-expect-error no such status
db.watchAll('orders', { where: { status: 'shut' } });
// @ts-expect-error it is a date
db.watchCount('orders', { where: { due: { lt: 1 } } });
// @ts-expect-error no such operator
db.getAll('parts', { where: { cents: { less: 1 } } });
// @ts-expect-error no such field
db.watchAll('parts', { orderBy: '-price' });

db.watchTotals('parts', { by: 'unit', sum: ['cents'] }) satisfies Observable<
  readonly { key: 'kg' | 'm'; sum: { cents: number } }[]
>;
// @ts-expect-error it is no number
db.watchTotals('parts', { sum: ['unit'] });
db.watchAll('customers')
  .pipe(db.withChildren('orders', 'customer'))
  .subscribe(([[{ name }, [{ status }]]]) => [name satisfies string, status satisfies 'open' | 'done']);
// @ts-expect-error no such field
db.withChildren('orders', 'customerId');

db.rejected$.subscribe(([change]) => {
  if (change.storeName !== 'parts') return;
  change.remote?.unit satisfies 'kg' | 'm' | undefined;
  // @ts-expect-error a part has no status
  return change.remote?.status;
});
