import { of, throwError } from 'rxjs';
import { marbles } from 'rxjs-marbles/jest';
import { lead } from '../../../lib/sync/election/lease.js';

const answering = (answers: unknown[]) => () => {
  const answer = answers.shift();
  return answer instanceof Error ? throwError(() => answer) : of(!!answer);
};

it(
  'tries for the lease every second, leads through a failed renewal, and stops once a rival has it',
  marbles((m) => {
    const lease = {
      take: answering([0, 0, 1]),
      keep: answering([1, new Error('quota'), 0]),
      release: jest.fn(),
    };
    const leading$ = m.cold('-a');
    m.expect(lead(leading$, false, lease, m.scheduler)).toBeObservable('2s -a 2998ms |');
    m.expect(leading$).toHaveSubscriptions('2s ^ 2999ms !');
    m.flush();
    expect(lease.release).toHaveBeenCalledTimes(1);
  }),
);

it(
  'takes the lease by force under a Web Lock, never renews it, and releases it on unsubscribe',
  marbles((m) => {
    const lease = { take: (force) => of(force), keep: jest.fn(), release: jest.fn() };
    m.expect(lead(m.cold('-a'), true, lease, m.scheduler), '10s !').toBeObservable('-a');
    m.flush();
    expect([lease.keep.mock.calls.length, lease.release.mock.calls.length]).toEqual([0, 1]);
  }),
);
