import fc from 'fast-check';
import { TxOrderingMiddleware } from '../../lib/ordering/index.js';
import { settle, txes } from './support.js';

const delay = fc.nat(25);
const fails = fc.nat(5).map((n) => n === 0);
const call = fc.record({ docIds: fc.array(fc.nat(5), { maxLength: 3 }), before: delay, delay, fails });
const requests = (maxCalls: number) =>
  fc.array(fc.record({ calls: fc.array(call, { minLength: 1, maxLength: maxCalls }), delay, fails }), {
    maxLength: 12,
    size: 'max',
  });

/** Delays are counted in microtasks, so a run is repeatable and whatever is left after `settle` is stuck. */
async function act({ delay, fails }: { delay: number; fails?: boolean }) {
  for (let n = 0; n < delay; n++) await undefined;
  if (fails) throw new Error('failed');
}

async function run(script, options = {}) {
  const saves: { ctx: object; docIds: number[]; fails: boolean }[] = [];
  const times = new Map<object, { start: number; end: number }>();
  const excused: { ctx: object; docId: unknown }[] = [];
  let clock = 0;
  let finished = 0;
  const ordering = TxOrderingMiddleware.create<any, any>({ timeout: Infinity, ...options })({
    tx: (ctx) => {
      saves.push({ ctx, ...ctx.call });
      return act(ctx.call);
    },
    handleBroadcast: async (ctx) => {
      const start = clock++;
      await act(ctx).finally(() => times.set(ctx, { start, end: clock++ }));
    },
  });
  ordering.events$.subscribe((event) => excused.push(event));
  script.forEach(async (request) => {
    const ctx = { ...request };
    for (ctx.call of request.calls) {
      await act({ delay: ctx.call.before });
      await ordering.tx(ctx, txes(...ctx.call.docIds)).catch(() => {});
    }
    await ordering.handleBroadcast(ctx).catch(() => {});
    finished++;
  });
  await settle();

  expect([finished, times.size]).toEqual([script.length, script.length]);
  expect(ordering.getStats()).toMatchObject({ trackedDocuments: 0, pendingPlaces: 0 });
  const saved = saves.filter((save) => !save.fails);
  const unreported = saved.flatMap((earlier, at) =>
    saved
      .slice(at + 1)
      .filter(
        (later) => later.ctx !== earlier.ctx && times.get(later.ctx)!.start < times.get(earlier.ctx)!.end,
      )
      .flatMap((later) => earlier.docIds.filter((docId) => later.docIds.includes(docId)))
      .filter((docId) => !excused.some((event) => event.ctx === earlier.ctx && event.docId === docId)),
  );
  expect(unreported).toEqual([]);
  return excused;
}

test('overlapping batches with delays and failures are all broadcast, in order', () =>
  fc.assert(
    fc.asyncProperty(requests(1), async (script) => expect(await run(script)).toEqual([])),
    { seed: 1, numRuns: 300 },
  ));

test('repeated calls and full queues never deadlock, and report each order that they give up', () =>
  fc.assert(
    fc.asyncProperty(requests(3), fc.constantFrom(1, 3, 1000), async (script, maxQueue) => {
      await run(script, { maxQueue });
    }),
    { seed: 1, numRuns: 600 },
  ));
