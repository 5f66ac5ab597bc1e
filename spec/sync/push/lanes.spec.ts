import { map, NEVER, Subject, Subscription, takeUntil, timer } from 'rxjs';
import { marbles } from 'rxjs-marbles/jest';
import { Slots } from '../../../lib/sync/push/slots.js';
import { inLanes } from '../../../lib/sync/push/lanes.js';

const DONE = { next: 'done', reached: true };
const FAILED = { next: 'backoff', error: {} };

/**
 * Each letter is a change, and `a` and `A` are about one document. An attempt takes 3 frames, and ends as `script`
 * lists for its letter, or else is acknowledged. `sent$` shows each attempt's start, and `done$` each change's end.
 */
function push(m, changes: string, { script = {}, capacity = 6, wake$ = NEVER, lanes = {} }: any = {}) {
  const { scheduler } = m;
  const backoff = (failures) => 4 * 2 ** failures;
  const sent$ = new Subject<string>();
  const overtook: string[] = [];
  let order = 0;
  const attempt = ({ name }, overtaking) => {
    sent$.next(name);
    if (overtaking) overtook.push(name);
    return timer(3, scheduler).pipe(map(() => script[name]?.shift() ?? DONE));
  };
  const slots = new Slots({ capacity, backoff, scheduler }, new Subscription());
  const done$ = m.cold(changes).pipe(
    map((name: string) => ({ name, order: ++order, document: name.toLowerCase(), lane: lanes[name] })),
    inLanes<any>({ attempt, slots, backoff, wake$, scheduler }),
    map(({ name }) => name),
  );
  return { sent$, done$, overtook };
}

const proves = (name: string, options: (m) => any, [changes, sent, done]: string[]) =>
  it(
    name,
    marbles((m) => {
      const { sent$, done$ } = push(m, changes, options(m));
      m.expect(sent$).toBeObservable(sent);
      m.expect(done$).toBeObservable(done);
    }),
  );

proves('sends in order within a document and in parallel across documents', () => ({}), [
  'aAb|     ', //
  'a-bA     ',
  '---a-b(A|)',
]);

proves('sends the oldest sendable change next when there is one slot', () => ({ capacity: 1 }), [
  'aAb|        ', //
  'a--A--b     ',
  '---a--A--(b|)',
]);

proves('sends the documents of one lane in order', () => ({ lanes: { a: 'family', b: 'family' } }), [
  'abc|     ', //
  'a-cb     ',
  '---a-c(b|)',
]);

proves(
  'backs off in the lane that fails, and holds no slot meanwhile',
  () => ({ capacity: 1, script: { a: [FAILED, FAILED] } }),
  [
    'aAb|                      ', //
    'a--b---a----------a--A    ',
    '------b--------------a--(A|)',
  ],
);

proves('wakes from a backoff', (m) => ({ wake$: m.hot('----w'), script: { a: [FAILED] } }), [
  'a|       ', //
  'a---a    ',
  '-------(a|)',
]);

proves(
  'does not wake from a Retry-After',
  (m) => ({ wake$: m.hot('----w'), script: { a: [{ ...FAILED, error: { retryAfter: 8 } }] } }),
  [
    'a|              ', //
    'a----------a    ',
    '--------------(a|)',
  ],
);

proves(
  "waits for the app's answer without a slot",
  (m) => ({
    capacity: 1,
    script: { a: [{ reached: true, next: m.cold('-----(n|)', { n: { next: 'now' } }) }] },
  }),
  [
    'ab|          ', //
    'a--b----a    ',
    '------b----(a|)',
  ],
);

it(
  'sends a change that may have overtaken another again once all earlier ones have settled',
  marbles((m) => {
    const script = { a: [FAILED], b: [{ next: 'oldest', reached: true }] };
    const { sent$, done$, overtook } = push(m, 'ab|', { script });
    m.expect(sent$).toBeObservable('ab-----a--b');
    m.expect(done$).toBeObservable('----------a--(b|)');
    m.flush();
    expect(overtook).toEqual(['b']);
  }),
);

it(
  'slows to a few probes, over different lanes, when everything fails',
  marbles((m) => {
    const { scheduler } = m;
    const lifetime = new Subscription();
    const backoff = (failures) => Math.min(30_000, 500 * 2 ** failures);
    const probed: number[] = [];
    const attempt = ({ order }) => timer(20, scheduler).pipe(map(() => (probed.push(order), FAILED as any)));
    const entries$ = new Subject<any>();
    const slots = new Slots({ capacity: 6, backoff, scheduler }, lifetime);
    entries$
      .pipe(
        inLanes({ attempt, slots, backoff, wake$: NEVER, scheduler }),
        takeUntil(timer(60_000, scheduler)),
      )
      .subscribe()
      .add(lifetime);
    for (let order = 1; order <= 10_000; order++) entries$.next({ order, document: `${order}` });
    m.flush();
    expect(probed.length).toBeLessThanOrEqual(80);
    expect(new Set(probed).size).toBeGreaterThan(probed.length / 2);
    expect(Math.max(...probed)).toBe(10_000);
  }),
);
