import { setImmediate as nextTurn } from 'node:timers/promises';
import { Subscription } from 'rxjs';
import { MinHeap } from '../../lib/ordering/min-heap.js';

/** A small seeded generator (mulberry32). */
export function seeded(seed: number) {
  const next = () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let t = Math.imul(seed ^ (seed >>> 15), 1 | seed);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (n: number) => Math.floor(next() * n);
  return {
    next,
    below,
    chance: (p: number) => next() < p,
    pick: <T>(items: T[]) => items[below(items.length)],
  };
}

/**
 * Virtual time for code that uses promises, which marbles cannot drive. It takes over `setImmediate`, on which
 * fake-indexeddb runs, and `Math.random`, so that a run depends on the seed alone. Call `restore` at the end.
 */
export function virtualTime(seed = 1, storageLatency = 0) {
  const tasks = new MinHeap<{ order: number; at: number; run(): void }>();
  const original = { setImmediate: globalThis.setImmediate, random: Math.random };
  let [now, count, outside] = [0, 0, 0];

  function after(delay: number, run: () => void) {
    const at = now + Math.max(0, Math.ceil(delay));
    tasks.push({ order: at * 2 ** 26 + count++, at, run });
  }

  Math.random = seeded(seed ^ 0x5eed).next;
  globalThis.setImmediate = ((run, ...args) => after(storageLatency, () => run(...args))) as any;

  async function step() {
    // Work on real timers takes no virtual time.
    do await nextTurn();
    while (outside);
    return tasks.peek();
  }

  async function run(isOver: (nextAt: number) => boolean) {
    let timeless = 0;
    for (let next; (next = await step()), !isOver(next?.at ?? Infinity);) {
      timeless = next.at > now ? 0 : timeless + 1;
      if (timeless > 200_000) throw new Error('The scenario spins, and no time passes');
      now = tasks.pop()!.at;
      next.run();
    }
  }

  /** An RxJS scheduler on this clock. Its timers do not fire before `frozenUntil()`. */
  const schedulerOf = (frozenUntil = () => 0) => ({
    now: () => now,
    schedule(work, delay = 0, state?) {
      const action: any = new Subscription();
      action.schedule = (state, delay = 0) => {
        const fire = () => {
          if (action.closed) return;
          if (frozenUntil() > now) after(Math.min(200, frozenUntil() - now), fire);
          else work.call(action, state);
        };
        after(delay, fire);
        return action;
      };
      return action.schedule(state, delay);
    },
  });

  return {
    now: () => now,
    after,
    sleep: (ms: number) => new Promise<void>((resolve) => after(ms, resolve)),
    schedulerOf,
    scheduler: schedulerOf(),
    /** Holds the clock while work on real timers is under way. */
    async outside<T>(work: () => T | Promise<T>): Promise<T> {
      outside++;
      try {
        return await work();
      } finally {
        outside--;
      }
    },
    /** Moves the clock until `scenario` settles. */
    async drive<T>(scenario: () => Promise<T>): Promise<T> {
      let settled = false;
      const result = scenario();
      result.then(...([0, 0].map(() => () => (settled = true)) as [any, any]));
      await run((nextAt) => {
        if (!settled && (nextAt === Infinity || nextAt > 3_600_000))
          throw new Error('The scenario never ends');
        return settled;
      });
      return result;
    },
    restore() {
      Object.assign(globalThis, { setImmediate: original.setImmediate });
      Math.random = original.random;
    },
  };
}

export type VirtualTime = ReturnType<typeof virtualTime>;
