import fc from 'fast-check';
import { EMPTY, Subject } from 'rxjs';
import { concatMapByKey } from '../../lib/ordering/index.js';

/** `instant` work completes at once. Work with an `echo` sends an item of that key as it starts. */
const item = fc.record({ key: fc.nat(4), instant: fc.boolean(), echo: fc.option(fc.nat(4), { freq: 2 }) });
/** An item arrives, or the nth running one completes. */
const steps = fc.array(fc.oneof(item, item, fc.nat(5)), { maxLength: 80, size: 'max' });

/** The rule in its plainest form: while a slot is free, start the oldest item whose key is not running. */
function model(limit: number) {
  const [waiting, running, started]: any[][] = [[], [], []];
  let arrived = 0;
  const fill = () => {
    while (running.length < limit) {
      const at = waiting.findIndex(({ key }) => !running.some((other) => other.key === key));
      if (at < 0) return;
      const [next] = waiting.splice(at, 1);
      started.push(next.index);
      if (next.echo !== null)
        waiting.push({ key: next.echo, instant: next.instant, echo: null, index: arrived++ });
      if (!next.instant) running.push(next);
    }
  };
  return {
    started,
    running,
    arrive(next) {
      waiting.push({ ...next, index: arrived++ });
      fill();
    },
    finish(at: number) {
      running.splice(at, 1);
      fill();
    },
  };
}

test('concatMapByKey starts what the model starts, at the same step, and ends with it', () => {
  fc.assert(
    fc.property(steps, fc.constantFrom(1, 2, 3, Infinity), (script, concurrency) => {
      const expected = model(concurrency);
      const source = new Subject<any>();
      const running: Subject<never>[] = [];
      const started: number[] = [];
      let completed = false;
      const project = ({ instant, echo }, index) => {
        started.push(index);
        if (echo !== null) source.next({ key: echo, instant, echo: null });
        return instant ? EMPTY : running[running.push(new Subject()) - 1];
      };
      source
        .pipe(concatMapByKey(({ key }) => key, project, { concurrency }))
        .subscribe({ complete: () => (completed = true) });

      const finish = (at: number) => {
        expected.finish(at);
        running.splice(at, 1)[0]?.complete();
      };
      for (const step of script) {
        if (typeof step === 'number') {
          finish(step);
        } else {
          expected.arrive(step);
          source.next(step);
        }
        expect(started.join()).toBe(expected.started.join());
      }
      while (expected.running.length) finish(0);
      expect([started, completed]).toEqual([expected.started, false]);
      source.complete();
      expect(completed).toBe(true);
    }),
    { seed: 1, numRuns: 300 },
  );
});
