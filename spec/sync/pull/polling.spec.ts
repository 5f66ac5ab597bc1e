import { NEVER } from 'rxjs';
import { marbles } from 'rxjs-marbles/jest';
import { polling } from '../../../lib/sync/pull/polling.js';

const steps = (error?: unknown) => ({ s: 'started', e: 'ended', x: { error } });
const timing = (m, more = {}) => ({
  interval: () => 5,
  backoff: (failures) => 2 * 2 ** failures,
  trigger$: NEVER,
  wake$: NEVER,
  scheduler: m.scheduler,
  ...more,
});

it(
  'polls at once, rests for the interval after each poll, and cancels a poll on unsubscribe',
  marbles((m) => {
    const poll$ = m.cold('       --|');
    const unsubscribe = '        ^--------------!';
    const expected = '           s-e----s-e----s';
    m.expect(polling(poll$, timing(m)), unsubscribe).toBeObservable(expected, steps());
    m.expect(poll$).toHaveSubscriptions(['^-!', '7ms ^-!', '14ms ^!']);
  }),
);

it(
  'polls once more for any number of triggers during a poll, and at once for one during the rest',
  marbles((m) => {
    const poll$ = m.cold('   ----|');
    const trigger$ = m.hot(' -ttt------t');
    m.expect(polling(poll$, timing(m, { trigger$ })), '17ms !').toBeObservable('s---(es)e-s---e', steps());
    m.expect(poll$).toHaveSubscriptions(['^---!', '4ms ^---!', '10ms ^---!']);
  }),
);

it(
  'backs off while polls fail, and wakes early',
  marbles((m) => {
    const error = new Error('down');
    const poll$ = m.cold(' -#', {}, error);
    const wake$ = m.hot('  ------------w');
    const expected = '     sx-sx---sx--sx';
    m.expect(polling(poll$, timing(m, { wake$ })), '20ms !').toBeObservable(expected, steps(error));
  }),
);

it(
  'lets nothing shorten a Retry-After, and does not wake after a success',
  marbles((m) => {
    const error = { retryAfter: 6 };
    const signal$ = m.hot(' ---t');
    const failing$ = polling(m.cold('-#', {}, error), timing(m, { trigger$: signal$, wake$: signal$ }));
    m.expect(failing$, '10ms !').toBeObservable('sx-----sx', steps(error));
    m.expect(polling(m.cold('-|'), timing(m, { wake$: signal$ })), '10ms !').toBeObservable(
      'se----se',
      steps(),
    );
  }),
);

it(
  'never polls again if the interval is too long for a timer',
  marbles((m) => {
    m.expect(polling(m.cold('-|'), timing(m, { interval: () => Infinity }))).toBeObservable('se', steps());
  }),
);
