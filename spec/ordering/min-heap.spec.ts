import fc from 'fast-check';
import { MinHeap } from '../../lib/ordering/min-heap.js';

test('a heap gives out what a sorted array would', () => {
  fc.assert(
    fc.property(fc.array(fc.option(fc.nat(30), { freq: 3 }), { maxLength: 200, size: 'max' }), (steps) => {
      const heap = new MinHeap<{ order: number }>();
      const sorted: number[] = [];
      for (const order of steps) {
        if (order === null) {
          expect(heap.pop()?.order).toBe(sorted.shift());
        } else {
          heap.push({ order });
          sorted.push(order);
          sorted.sort((a, b) => a - b);
        }
        expect([heap.size, heap.peek()?.order]).toEqual([sorted.length, sorted[0]]);
      }
    }),
    { seed: 1, numRuns: 50 },
  );
});
