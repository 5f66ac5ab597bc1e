import { map, NEVER, of, Subject, take, tap } from 'rxjs';
import { marbles } from 'rxjs-marbles/jest';
import { join } from '../../lib/live/join.js';

/** Each letter is a row, and refers to its capital. A read takes `readTime`, and is noted in `reads`. */
function joining(m: any, { changes$ = NEVER as any, readTime = '--(x|)' } = {}) {
  const reads: string[] = [];
  const documents: Record<string, string> = { a: 'A', b: 'B' };
  const read = (keys: any[]) => {
    const rows = keys.map((key) => ({ key, value: documents[key] }));
    if (!keys.length) return of(rows);
    reads.push(keys.join(''));
    return m.cold(readTime, { x: rows });
  };
  const joined = (source$: any) =>
    source$.pipe(
      map((text: string) => [...text]),
      join((row: string) => row, { changes$, read }),
      map((pairs: any[]) => pairs.map((pair) => pair.join('')).join(' ')),
    );
  return { joined, reads, documents };
}

it(
  'waits for a new key, and for no known one',
  marbles((m) => {
    const { joined, reads } = joining(m);
    const source$ = m.cold('          x---y---z', { x: 'a', y: 'ab', z: 'b' });
    m.expect(joined(source$)).toBeObservable('--x---y-z', { x: 'aA', y: 'aA bB', z: 'bB' });
    m.flush();
    expect(reads).toEqual(['a', 'b']);
  }),
);

it(
  'skips rows that are replaced during a read, and never reads twice at once',
  marbles((m) => {
    m.expect(joining(m).joined(m.cold('ab'))).toBeObservable('----x', { x: 'bB' });
  }),
);

it(
  'follows the related store after the source has completed, and ends with that store',
  marbles((m) => {
    const changes$ = m.cold('---w-u-s--|', {
      w: { type: 'written', rows: [{ key: 'a', value: 'X' }] },
      u: { type: 'written', rows: [{ key: 'b', value: 'unused' }] },
      s: { type: 'stale', keys: ['a'] },
    });
    m.expect(joining(m, { changes$ }).joined(m.cold('a|'))).toBeObservable('--ax-----a|', {
      a: 'aA',
      x: 'aX',
    });
    m.expect(changes$).toHaveSubscriptions('^---------!');
  }),
);

it(
  'emits although the related store changes during every read',
  marbles((m) => {
    const changes$ = m.cold('-sssssss', { s: { type: 'unknown' } });
    m.expect(joining(m, { changes$ }).joined(m.cold('a'))).toBeObservable('--x', { x: 'aA' });
  }),
);

it.each([
  ['is empty', '--|', '--|', '^-!'],
  ['never emits', '---', '---', '^--'],
  ['fails', '--#', '--#', '^-!'],
  ['fails during a read', 'a#', '-#', '^!'],
])('mirrors a source that %s', (_, source, expected, subscription) =>
  marbles((m) => {
    const changes$ = m.cold('-');
    m.expect(joining(m, { changes$ }).joined(m.cold(source))).toBeObservable(expected);
    m.expect(changes$).toHaveSubscriptions(subscription);
  })(),
);

it(
  'fails when a read, the related store or keyOf does',
  marbles((m) => {
    m.expect(joining(m, { readTime: '-#' }).joined(m.cold('a'))).toBeObservable('-#');
    m.expect(joining(m, { changes$: m.cold('-#') }).joined(m.cold('a'))).toBeObservable('-#');
    const keyOf = () => {
      throw 'error';
    };
    m.expect(
      m.cold('-a', { a: [1] }).pipe(join(keyOf, { changes$: NEVER, read: () => [[]] })),
    ).toBeObservable('-#');
  }),
);

it(
  'lets go of both sides when unsubscribed during a read',
  marbles((m) => {
    const [source$, changes$] = [m.cold('a'), m.cold('-')];
    m.expect(joining(m, { changes$ }).joined(source$), '^!').toBeObservable('');
    m.expect(source$).toHaveSubscriptions('^!');
    m.expect(changes$).toHaveSubscriptions('^!');
  }),
);

it(
  'stops a synchronous source once its subscriber has enough',
  marbles((m) => {
    const sent: string[] = [];
    const source$ = of('', '', 'a').pipe(tap((text) => sent.push(text)));
    m.expect(joining(m).joined(source$).pipe(take(1))).toBeObservable('(x|)', { x: '' });
    m.flush();
    expect(sent).toEqual(['']);
  }),
);

it(
  'takes rows that its own subscriber sends',
  marbles((m) => {
    const source$ = new Subject<string>();
    m.cold('-a').subscribe((text) => source$.next(text));
    const joined$ = joining(m)
      .joined(source$)
      .pipe(tap((text) => text === 'aA' && source$.next('b')));
    m.expect(joined$).toBeObservable('---a-b', { a: 'aA', b: 'bB' });
  }),
);
