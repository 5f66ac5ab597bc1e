import { TxOrderingMiddleware } from '../../lib/ordering/index.js';
import { deferred, settle, setUp, txes } from './support.js';

describe('order', () => {
  test('broadcasts of a document follow the order of tx, whichever is ready first', async () => {
    const { begin, broadcast, sent, events, expectIdle } = setUp();
    const [a, b, c] = [await begin('a', 'x'), await begin('b', 'x'), await begin('c', 'x')];
    await broadcast(c, b);
    expect(sent).toEqual([]);
    await broadcast(a);
    expect([sent, events]).toEqual([['a', 'b', 'c'], []]);
    expectIdle();
  });

  test('a later broadcast waits until the earlier one has finished', async () => {
    const { begin, broadcast, sent } = setUp();
    const [a, b] = [await begin('a', 'x'), await begin('b', 'x')];
    const send = deferred();
    a.send = send.promise;
    await broadcast(a, b);
    expect(sent).toEqual(['a']);
    send.resolve();
    await settle();
    expect(sent).toEqual(['a', 'b']);
  });

  test('other documents, transactions without one and requests without any never wait', async () => {
    const { begin, broadcast, sent } = setUp();
    await begin('stuck', 1, undefined, null);
    await broadcast(await begin('other', '1'), await begin('none', undefined, null), await begin('empty'), {
      name: 'unknown',
    });
    expect(sent).toEqual(['other', 'none', 'empty', 'unknown']);
  });

  test.each([0, ''])('%p is a document id', async (id) => {
    const { begin, broadcast, sent } = setUp();
    const a = await begin('a', id);
    await broadcast(await begin('b', id), a);
    expect(sent).toEqual(['a', 'b']);
  });

  test('a batch waits for each of its documents, in whatever order it names them', async () => {
    const { begin, broadcast, sent, expectIdle } = setUp();
    const [a, b] = [await begin('a', 'x'), await begin('b', 'y')];
    await broadcast(await begin('c', 'x', 'y', 'x'), await begin('d', 'y', 'x'), a);
    expect(sent).toEqual(['a']);
    await broadcast(b);
    expect(sent).toEqual(['a', 'b', 'c', 'd']);
    expectIdle();
  });

  test('docIdOf reads another shape, and tx gives the result of next', async () => {
    const { ordering, broadcast, sent } = setUp({ docIdOf: (tx) => tx.row });
    const [a, b] = [{ name: 'a', save: 'saved' }, { name: 'b' }];
    expect(await ordering.tx(a, [{ row: 7 }])).toBe('saved');
    await ordering.tx(b, [{ row: 7 }]);
    await broadcast(b, a);
    expect(sent).toEqual(['a', 'b']);
  });

  test('a repeated handleBroadcast waits like the first', async () => {
    const { begin, broadcast, sent, expectIdle } = setUp();
    const [a, b] = [await begin('a', 'x'), await begin('b', 'x')];
    await broadcast(b, b, a);
    expect(sent).toEqual(['a', 'b', 'b']);
    expectIdle();
  });
});

describe('one ctx that calls tx twice', () => {
  test('keeps every order where that is possible', async () => {
    const { ordering, begin, broadcast, sent, events, expectIdle } = setUp();
    const [a, b, c] = [await begin('a', 'x'), await begin('b', 'x'), await begin('c', 'y')];
    await ordering.tx(a, txes('y'));
    await ordering.tx(a, txes('y'));
    await broadcast(b, a, c);
    expect([sent, events]).toEqual([['c', 'a', 'b'], []]);
    expectIdle();
  });

  test.each([
    ['the same document', [['x']], 'x'],
    ['an overlapping batch', [['x', 'y']], 'y'],
    [
      'a chain of batches',
      [
        ['x', 'y'],
        ['y', 'z'],
      ],
      'z',
    ],
    ['a chain too long to search', Array.from({ length: 300 }, () => ['x']).concat([['x', 'z']]), 'z'],
  ])('moves back rather than deadlock over %s', async (_, batches, again) => {
    const { ordering, begin, broadcast, sent, events, expectIdle } = setUp();
    const a = await begin('a', 'x');
    const others = await Promise.all(batches.map((ids, n) => begin(`${n}`, ...ids)));
    await ordering.tx(a, txes(again));
    await broadcast(a, ...others);
    expect([sent, events]).toEqual([[...others.map(({ name }) => name), 'a'], ['requeue a x']]);
    expect(ordering.getStats().requeues).toBe(1);
    expectIdle();
  });

  test('keeps the places of the first call when the second fails', async () => {
    const { ordering, begin, broadcast, sent, expectIdle } = setUp();
    const a = await begin('a', 'x');
    a.save = Promise.reject(new Error('full'));
    await expect(ordering.tx(a, txes('x', 'y'))).rejects.toThrow('full');
    await broadcast(await begin('b', 'x'), await begin('c', 'y'), a);
    expect(sent).toEqual(['c', 'a', 'b']);
    expectIdle();
  });

  test('starts a new request once its broadcast has been asked for', async () => {
    const { ordering, begin, broadcast, sent, events, expectIdle } = setUp();
    const [a, b, c] = [await begin('a', 'x'), await begin('b', 'x'), await begin('c', 'x')];
    await broadcast(b);
    await ordering.tx(b, txes('x'));
    await broadcast(a);
    await broadcast(b, c);
    expect([sent, events]).toEqual([['a', 'b', 'c', 'b'], []]);
    expectIdle();
  });
});

describe('failures', () => {
  test('a failed save frees its place, and lets nobody past an earlier one', async () => {
    const { ordering, begin, broadcast, sent, expectIdle } = setUp();
    const save = deferred();
    const a = await begin('a', 'x');
    const failing = ordering.tx({ save: save.promise }, txes('x', 'y'));
    await broadcast(await begin('c', 'x'), await begin('d', 'y'));
    save.reject(new Error('full'));
    await expect(failing).rejects.toThrow('full');
    await settle();
    expect(sent).toEqual(['d']);
    await broadcast(a);
    expect(sent).toEqual(['d', 'a', 'c']);
    expectIdle();
  });

  test('a failed broadcast rejects, and frees its places', async () => {
    const { ordering, begin, broadcast, sent, expectIdle } = setUp();
    const a = await begin('a', 'x');
    await broadcast(await begin('b', 'x'));
    a.send = Promise.reject(new Error('closed'));
    await expect(ordering.handleBroadcast(a)).rejects.toThrow('closed');
    await settle();
    expect(sent).toEqual(['a', 'b']);
    expectIdle();
  });

  test('a next that throws synchronously is a rejection in both phases', async () => {
    const fail = () => {
      throw new Error('broken');
    };
    const failingSave = TxOrderingMiddleware.create()({ tx: fail, handleBroadcast: fail });
    await expect(failingSave.tx({}, txes('x'))).rejects.toThrow('broken');
    const failingSend = TxOrderingMiddleware.create()({ tx: async () => {}, handleBroadcast: fail });
    const ctx = {};
    await failingSend.tx(ctx, txes('x'));
    await expect(failingSend.handleBroadcast(ctx)).rejects.toThrow('broken');
    expect([failingSave.getStats().pendingPlaces, failingSend.getStats().pendingPlaces]).toEqual([0, 0]);
  });

  test('bad input takes no place', async () => {
    const { ordering, expectIdle } = setUp();
    await expect(ordering.tx('ctx', txes('x'))).rejects.toThrow(/ctx must be an object/);
    await expect(ordering.tx({}, txes('x', ['y']))).rejects.toThrow(/cannot be an array/);
    expectIdle();
  });

  test.each([{ maxQueue: 0 }, { timeout: -1 }, { timeout: NaN }, { timeout: 2 ** 31 }])(
    '%p is refused',
    (options) => {
      expect(() => setUp(options)).toThrow(`${Object.keys(options)[0]} must be`);
    },
  );
});

describe('releases out of order', () => {
  test('a hung save is released after 30 s, and those behind it keep their order', async () => {
    const { ordering, begin, broadcast, advance, sent, events, expectIdle } = setUp();
    const a = await begin('a', 'x', 'y');
    const [b, c] = [await begin('b', 'x'), await begin('c', 'x')];
    await broadcast(c, b);
    await advance(29_999);
    expect(sent).toEqual([]);
    await advance(1);
    expect([sent, events]).toEqual([
      ['b', 'c'],
      ['timeout a x', 'timeout a y'],
    ]);
    expect(ordering.getStats().timeouts).toBe(2);
    expectIdle();
    await broadcast(a);
    expect(sent).toEqual(['b', 'c', 'a']);
  });

  test('several hung saves cost one timeout, not one each', async () => {
    const { begin, broadcast, advance, sent } = setUp({ timeout: 100 });
    for (const name of 'abc') await begin(name, 'x');
    await broadcast(await begin('d', 'x'));
    await advance(100);
    expect(sent).toEqual(['d']);
  });

  test('a hung broadcast gets a timeout of its own, and ending late frees nobody else', async () => {
    const { ordering, begin, broadcast, advance, sent, events } = setUp({ timeout: 100 });
    const [a, b] = [await begin('a', 'x'), await begin('b', 'x')];
    const send = deferred();
    a.send = send.promise;
    await broadcast(b);
    await advance(90);
    await broadcast(a);
    await advance(99);
    expect(sent).toEqual(['a']);
    await advance(1);
    expect([sent, events]).toEqual([['a', 'b'], ['timeout a x']]);
    await begin('c', 'x');
    send.resolve();
    await settle();
    expect(ordering.getStats().pendingPlaces).toBe(1);
  });

  test('a timeout of Infinity releases nothing', async () => {
    const { ordering, begin, advance } = setUp({ timeout: Infinity });
    await begin('a', 'x');
    await advance(Infinity);
    expect(ordering.getStats()).toMatchObject({ pendingPlaces: 1, timeouts: 0 });
  });

  test('a full queue releases its oldest place, in that document alone', async () => {
    const { ordering, begin, broadcast, sent, events, expectIdle } = setUp({ maxQueue: 2 });
    const a = await begin('a', 'x', 'y');
    await broadcast(await begin('b', 'x'), await begin('c', 'y'));
    expect(sent).toEqual([]);
    await broadcast(await begin('d', 'x'));
    expect([sent, events]).toEqual([['b', 'd'], ['overflow a x']]);
    await broadcast(a);
    expect(sent).toEqual(['b', 'd', 'a', 'c']);
    expect(ordering.getStats().overflows).toBe(1);
    expectIdle();
  });

  test('a queue holds 1,000 places by default', async () => {
    const { ordering, begin, events } = setUp({ timeout: Infinity });
    for (let n = 0; n <= 1000; n++) await begin(`${n}`, 'x');
    expect([ordering.getStats().longestQueue, events]).toEqual([1000, ['overflow 0 x']]);
  });

  test('a priority transaction skips the wait, but takes no ordinary one along', async () => {
    const { ordering, begin, broadcast, sent, events } = setUp({ isPriority: (tx) => tx.urgent });
    const a = await begin('a', 'x');
    const [urgent, mixed] = [{ name: 'urgent' }, { name: 'mixed' }];
    await ordering.tx(urgent, [{ objectId: 'x', urgent: true }]);
    await ordering.tx(mixed, [{ objectId: 'x', urgent: true }, { objectId: 'x' }]);
    await broadcast(mixed, urgent, a);
    expect([sent, events]).toEqual([['urgent', 'a', 'mixed'], ['bypass urgent x']]);
    expect(ordering.getStats().bypasses).toBe(1);
  });
});

test('statistics give the queues now and the waits so far', async () => {
  const { ordering, begin, broadcast } = setUp();
  const [a, b, c] = [await begin('a', 'x'), await begin('b', 'x', 'y'), await begin('c', 'x')];
  await broadcast(b, c);
  const counts = { waits: 2, timeouts: 0, overflows: 0, bypasses: 0, requeues: 0 };
  expect(ordering.getStats()).toEqual({ trackedDocuments: 2, pendingPlaces: 4, longestQueue: 3, ...counts });
  await broadcast(a);
  expect(ordering.getStats()).toEqual({ trackedDocuments: 0, pendingPlaces: 0, longestQueue: 0, ...counts });
});
