// `untracked` leans on how groupBy works inside. These tests fail when RxJS changes that.
import { groupBy, identity, NEVER, Observable, Subject, Subscription } from 'rxjs';
import { untracked } from '../../lib/ordering/untracked.js';

/** The most children that any one subscription is given while 100 groups open. */
function mostChildren(hide: (duration$: Observable<void>) => Observable<void>) {
  const add = jest.spyOn(Subscription.prototype, 'add');
  const keys$ = new Subject<number>();
  keys$.pipe(groupBy(identity, { duration: () => hide(NEVER) })).subscribe();
  for (let key = 0; key < 100; key++) keys$.next(key);
  const parents = add.mock.contexts.filter(
    (_, i) => (add.mock.calls[i][0] as Subscription)?.closed === false,
  );
  add.mockRestore();
  return Math.max(...parents.map((parent) => parents.filter((other) => other === parent).length));
}

it('is still needed: groupBy keeps every open duration in one subscription', () => {
  expect(mostChildren(identity)).toBeGreaterThanOrEqual(100);
});

it('keeps the durations out of that subscription', () => {
  expect(mostChildren(untracked)).toBeLessThan(5);
});

it('still lets a duration close its group, so that the key gets a new one', () => {
  const [keys$, end$] = [new Subject<string>(), new Subject<void>()];
  const log: string[] = [];
  keys$.pipe(groupBy(identity, { duration: () => untracked(end$) })).subscribe((group$) => {
    log.push('open');
    group$.subscribe({ complete: () => log.push('close') });
  });
  keys$.next('a');
  keys$.next('a');
  end$.next();
  keys$.next('a');
  expect([log, end$.observed]).toEqual([['open', 'close', 'open'], true]);
});
