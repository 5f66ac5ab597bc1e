import { setTimeout as sleep } from 'node:timers/promises';

const HEAP_INTERVAL = 100;

/** Adds the JS heap's highest reading during `work` to its metrics. Garbage counts, so it is an upper bound. */
export async function withHeapPeak(page, work) {
  let peak = 0;
  let running = true;
  async function sample() {
    while (running) {
      peak = Math.max(peak, (await page.inspect('Runtime.getHeapUsage')).usedSize);
      await sleep(HEAP_INTERVAL);
    }
  }
  const [metrics] = await Promise.all([work().finally(() => (running = false)), sample()]);
  return { ...metrics, heapMb: peak / 1e6 };
}

/** The megabytes that a page's JS heap holds, without garbage. */
export async function heldMb(page) {
  await page.inspect('HeapProfiler.collectGarbage');
  return (await page.inspect('Runtime.getHeapUsage')).usedSize / 1e6;
}
