import { json, scenario } from '../../support/sync-rig.js';

const COUNT = 600;

async function addAll(db) {
  const { store, done } = db.transaction('items', 'readwrite');
  await Promise.all([...Array.from({ length: COUNT }, (_, id) => store.add({ id })), done]);
}

/** A `fetch` that is faster than storage. `answer` gets the number of the write, and may give a status for it. */
function instantFetch(answer = (_number: number): number | undefined => undefined) {
  const taken: number[] = [];
  const refused: number[] = [];
  async function fetch(_url, { method, body }: any) {
    if (method === 'GET') return json(200, { data: [], hasMore: false });
    const status = answer(taken.length + refused.length);
    (status ? refused : taken).push(JSON.parse(body).id);
    return json(status ?? 201);
  }
  return { fetch, taken, refused };
}

afterEach(() => jest.restoreAllMocks());

it(
  'lets many changes share a transaction when the backend is faster than storage',
  scenario(async ({ db, newTab }) => {
    await addAll(db);
    const { fetch, taken } = instantFetch();
    const transactions = jest.spyOn(IDBDatabase.prototype, 'transaction');
    const { sync } = await newTab({ fetch });
    await sync.syncNow();
    expect(taken).toHaveLength(COUNT);
    expect(transactions.mock.calls.length).toBeLessThan(COUNT / 8);
  }),
);

it.each([401, 429, 503])('calls back the changes that it read far ahead after a %i', (status) =>
  scenario(async ({ db, newTab, sleep }) => {
    await addAll(db);
    let isFailing = true;
    const { fetch, taken, refused } = instantFetch((number) =>
      isFailing && number >= 400 ? status : undefined,
    );
    const { sync } = await newTab({ fetch, concurrency: 6 });
    sync.start();
    await sleep(100);
    expect(refused.length).toBeGreaterThan(0);
    // Those in flight, and twice as many that start when earlier answers have been stored.
    expect(refused.length).toBeLessThanOrEqual(3 * 6);

    isFailing = false;
    await sync.syncNow();
    expect(taken.sort((a, b) => a - b)).toEqual(Array.from({ length: COUNT }, (_, id) => id));
  })(),
);
