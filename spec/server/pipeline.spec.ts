import { setTimeout as sleep } from 'node:timers/promises';
import { HEARTBEAT_INTERVAL } from '../../lib/protocol/wire.js';
import { Refusal } from '../../lib/server/index.js';
import { add, put, refusal } from '../support/protocol-suite.js';
import { beforeBroadcast, beforeTx, gate, setUp, until } from './helpers.js';

describe('middleware', () => {
  it('sees the transactions and what was committed, and can set fields', async () => {
    const seen: any[] = [];
    const stampOwner = beforeTx((txes) => {
      seen.push(...txes);
      return txes.map((tx) => ({ ...tx, value: { ...tx.value, owner: 'ann' } }));
    });
    const { api } = setUp({ middleware: [stampOwner, beforeBroadcast((ctx) => seen.push(ctx))] });
    expect(await api.batch([add(1), add(1)])).toMatchObject([{ body: { owner: 'ann' } }, { status: 409 }]);
    await until(() => seen.length === 3);
    const tx = {
      ...add(1),
      _id: expect.any(String),
      objectId: '["default","items","1"]',
      modifiedOn: expect.any(Number),
    };
    expect(seen).toMatchObject([tx, tx, { scope: 'default', committed: [{ key: 1, version: 1 }] }]);
  });

  it('fails only the changes of a batch that it throws on, leaves out or spoils', async () => {
    const picky = beforeTx((txes) => {
      if (txes.some(({ key }) => key === 2)) throw new Refusal(422, 'no_two', 'Not 2.');
      if (txes.some(({ key }) => key === 3)) throw new Error('A bug.');
      return txes
        .filter(({ key }) => key !== 4)
        .map((tx) => (tx.key === 5 ? { ...tx, value: { id: 5, n: 1n } } : tx));
    });
    const { api, server } = setUp({ middleware: [picky] });
    const results = await api.batch([add(1), add(2), add(3), add(4), add(5), put(1, 2)]);
    expect(results.map(({ status }) => status)).toEqual([201, 422, 500, 403, 500, 200]);
    await until(() => server.getStats().ordering!.trackedDocuments === 0);
  });

  it('cannot turn a committed write into a failure', async () => {
    const { api, logs } = setUp({
      middleware: [
        (next) => ({
          tx: (ctx, txes) => next!.tx(ctx, txes).then(() => Promise.reject(new Error('Too late.'))),
          handleBroadcast: (ctx) => next!.handleBroadcast(ctx),
        }),
      ],
    });
    const feed = await api.live();
    expect((await api.post('/items', { id: 1 })).status).toBe(201);
    expect(await feed.take(1)).toMatchObject([{ key: 1 }]);
    expect(logs).toMatchObject([{ event: 'internal_error' }]);
  });
});

describe('lanes', () => {
  it("apply a document's writes one at a time, and hold up no other document", async () => {
    const slow = gate();
    const { api, server } = setUp({
      middleware: [
        beforeTx(
          async (txes) => (txes[0].operation === 'add' && txes[0].key === 1 && (await slow.opened), txes),
        ),
      ],
    });
    const first = api.post('/items', { id: 1 });
    await until(() => server.getStats().writes.queued === 1);
    const second = api.put('/items/1', { id: 1, version: 2 });
    await until(() => server.getStats().writes.queued === 2);
    expect((await api.post('/items', { id: 2 })).status).toBe(201);
    slow.open();
    expect([(await first).status, (await second).status]).toEqual([201, 200]);
  });

  it('are not blocked for good by a write that hangs', async () => {
    const hang = beforeTx((txes) => (txes[0].value.hang ? new Promise(() => undefined) : txes));
    const { api } = setUp({ limits: { writeTimeout: 100 }, ordering: { timeout: 100 }, middleware: [hang] });
    const feed = await api.live();
    expect(await api.post('/items', { id: 1, hang: true })).toMatchObject(refusal(503, 'write_timeout'));
    await api.post('/items', { id: 1 });
    expect(await feed.take(1)).toMatchObject([{ key: 1 }]);
  });
});

describe('the live feed', () => {
  it('cuts off a reader that does not read, and goes on for the others', async () => {
    const { api, server, logs } = setUp({ limits: { liveBufferBytes: 10_000 } });
    const [slow, quick] = [await api.live(), await api.live()];
    for (let id = 0; id < 20; id++) {
      await api.post('/items', { id, text: 'x'.repeat(4000) });
      expect(await quick.take(1)).toMatchObject([{ key: id }]);
    }
    expect((await slow.rest()).map(({ key }) => key)).toEqual([0, 1, 2]);
    expect(server.getStats().live).toEqual({ connections: 1, cutOff: 1 });
    expect(logs).toMatchObject([{ event: 'feed_cut_off' }]);
  });

  it('sends a heartbeat at each interval, and leaves no timer behind', async () => {
    const { api } = setUp();
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'queueMicrotask'] });
    try {
      const feed = await api.live();
      for (let beat = 0; beat < 3; beat++) {
        jest.advanceTimersByTime(HEARTBEAT_INTERVAL);
        await feed.nextComment();
      }
      await feed.close();
      expect(jest.getTimerCount()).toBe(0);
    } finally {
      jest.useRealTimers();
    }
  });

  it('ends when its request is aborted, and does not open for HEAD', async () => {
    const { api, server } = setUp();
    const abort = new AbortController();
    await server.fetch(new Request('http://localhost/_live', { signal: abort.signal }));
    expect((await api.raw('HEAD', '/_live')).status).toBe(405);
    expect(server.getStats().live.connections).toBe(1);
    abort.abort();
    expect(server.getStats().live.connections).toBe(0);
  });
});

it('finishes accepted writes and their broadcasts on close, and refuses new requests', async () => {
  const slow = gate();
  const { api, server } = setUp({
    middleware: [beforeTx((txes) => slow.opened.then(() => txes)), beforeBroadcast(() => sleep(20))],
  });
  const feed = await api.live();
  const accepted = api.post('/items', { id: 1 });
  await until(() => server.getStats().writes.queued === 1);
  const closed = server.close();
  for (const reply of [await api.post('/items', { id: 2 }), await api.get('/_health')]) {
    expect(reply).toMatchObject(refusal(503, 'shutting_down'));
  }
  slow.open();
  await closed;
  expect((await accepted).status).toBe(201);
  expect(await feed.rest()).toMatchObject([{ key: 1 }]);
});
