import {
  catchError,
  count,
  EMPTY,
  finalize,
  from,
  lastValueFrom,
  map,
  NEVER,
  of,
  range,
  Subject,
  take,
  tap,
  timer,
  toArray,
} from 'rxjs';
import { marbles } from 'rxjs-marbles/jest';
import { concatMapByKey } from '../../lib/ordering/index.js';

const self = (value) => value;
/** `a` and `A` are two items of one key. */
const letter = (value: string) => value.toLowerCase();

describe('in virtual time', () => {
  test(
    'the queue n a s j a l v g a f f takes three rounds',
    marbles((m) => {
      const saved$ = from('nasjalvgaff').pipe(concatMapByKey(self, (id) => timer(10).pipe(map(() => id))));
      // A group of n values takes n + 2 frames of the diagram.
      m.expect(saved$).toBeObservable('10ms (nasjlvgf) (af) 6ms (a|)');
    }),
  );

  test(
    'items of one key wait for each other, and other keys do not',
    marbles((m) => {
      const source = m.hot('-aAb----a|');
      const sourceSubs = '  ^--------!';
      const work = { a: m.cold('-x--|'), A: m.cold('--y-|'), b: m.cold('-z|') };
      const aSubs = ['      -^---!', '---------^---!'];
      const bigASubs = '    -----^---!';
      const bSubs = '       ---^-!';
      const expected = '    --x-z--y--x--|';
      m.expect(source.pipe(concatMapByKey(letter, (value) => work[value]))).toBeObservable(expected);
      m.expect(source).toHaveSubscriptions(sourceSubs);
      m.expect(work.a).toHaveSubscriptions(aSubs);
      m.expect(work.A).toHaveSubscriptions(bigASubs);
      m.expect(work.b).toHaveSubscriptions(bSubs);
    }),
  );

  test(
    'a limit counts running items, and the oldest that may run goes next',
    marbles((m) => {
      const source = m.hot('aAbcd|');
      const expected = '    -----a-b--A-c--(d|)';
      const result = source.pipe(
        concatMapByKey(letter, (v) => m.cold('-----(v|)', { v }), { concurrency: 2 }),
      );
      m.expect(result).toBeObservable(expected);
    }),
  );

  test(
    'a key that runs for long does not overlap itself, and can come back after a rest',
    marbles((m) => {
      const work = m.cold('60s |');
      m.expect(m.hot('aa 200s a|').pipe(concatMapByKey(self, () => work))).toBeObservable('260002ms |');
      m.expect(work).toHaveSubscriptions(['^ 59999ms !', '60s ^ 59999ms !', '200002ms ^ 59999ms !']);
    }),
  );

  test.each([
    ['an empty source', '--|', '--|', '^-!'],
    ['a source that never ends', '-a---', '--x--', '^'],
    ['a source that ends after its work', '-a---|', '--x--|', '^----!'],
  ])('follows %s', (_, input, expected, subs) =>
    marbles((m) => {
      const source = m.cold(input);
      m.expect(source.pipe(concatMapByKey(self, () => m.cold('-x|')))).toBeObservable(expected);
      m.expect(source).toHaveSubscriptions(subs);
    })(),
  );

  test(
    'work that never ends holds up its own key alone',
    marbles((m) => {
      const result = m.cold('aAbB|').pipe(concatMapByKey(letter, (v) => (v === 'a' ? NEVER : of(v))));
      m.expect(result).toBeObservable('--bB-');
    }),
  );

  test(
    'an error of the source cancels the work',
    marbles((m) => {
      const work = m.cold('-----x|');
      m.expect(m.cold('aAb#').pipe(concatMapByKey(letter, () => work))).toBeObservable('---#');
      m.expect(work).toHaveSubscriptions(['^--!', '--^!']);
    }),
  );

  test(
    'an error of the work ends the source and all other work',
    marbles((m) => {
      const source = m.hot('aAb------|');
      const work = m.cold(' ----#');
      m.expect(source.pipe(concatMapByKey(letter, () => work))).toBeObservable('----#');
      m.expect(source).toHaveSubscriptions('^---!');
      m.expect(work).toHaveSubscriptions(['^---!', '--^-!']);
    }),
  );

  test(
    'an error caught inside project lets the key go on',
    marbles((m) => {
      const result = m
        .cold('aa|')
        .pipe(concatMapByKey(self, () => m.cold('---#').pipe(catchError(() => of('e')))));
      m.expect(result).toBeObservable('---e--(e|)');
    }),
  );

  test(
    'a keyOf or project that throws ends the stream',
    marbles((m) => {
      const failOnB = (value) => {
        if (value === 'b') throw 'error';
        return value;
      };
      const source = m.cold('a-b-c|');
      m.expect(source.pipe(concatMapByKey(failOnB, (v) => of(v)))).toBeObservable('a-#');
      m.expect(source.pipe(concatMapByKey(self, (v) => of(failOnB(v))))).toBeObservable('a-#');
      m.expect(source).toHaveSubscriptions(['^-!', '^-!']);
    }),
  );

  test(
    'unsubscribing cancels the source and running work, and starts no more',
    marbles((m) => {
      const source = m.hot('aAbc----|');
      const work = m.cold(' -x----|');
      const result = source.pipe(concatMapByKey(letter, () => work, { concurrency: 2 }));
      m.expect(result, '    ^---!').toBeObservable('-x-x');
      m.expect(source).toHaveSubscriptions('^---!');
      m.expect(work).toHaveSubscriptions(['^---!', '--^-!']);
    }),
  );

  test(
    'each subscriber has its own lanes',
    marbles((m) => {
      const result = m.cold('aa|').pipe(concatMapByKey(self, () => m.cold('--(x|)'), { concurrency: 1 }));
      m.expect(result, '^').toBeObservable(' --x-(x|)');
      m.expect(result, '-^').toBeObservable('---x-(x|)');
    }),
  );
});

describe('synchronously', () => {
  test('an idle key starts on arrival, and the next item before complete() returns', () => {
    const source = new Subject<string>();
    const work = new Subject<never>();
    const log: string[] = [];
    source
      .pipe(
        concatMapByKey(letter, (value, index) => {
          log.push(`start ${value} ${index}`);
          return (index ? NEVER : work).pipe(finalize(() => log.push(`end ${value}`)));
        }),
      )
      .subscribe();
    source.next('a');
    source.next('A');
    expect(log).toEqual(['start a 0']);
    work.complete();
    expect(log).toEqual(['start a 0', 'end a', 'start A 1']);
  });

  test.each([1, 50_000])('a backlog of 50,000 on %d keys does not overflow the stack', async (keys) => {
    const gate = new Subject<never>();
    const total = lastValueFrom(
      range(0, 50_001).pipe(
        concatMapByKey(
          (n) => n % keys,
          (n) => (n ? of(n) : gate),
          { concurrency: 1 },
        ),
        count(),
      ),
    );
    gate.complete();
    expect(await total).toBe(50_000);
  });

  test('take stops a source and work that emit synchronously', () => {
    const seen: number[] = [];
    const firehose = range(0, 100).pipe(tap((n) => seen.push(n)));
    firehose
      .pipe(
        concatMapByKey(self, (n) => of(n)),
        take(2),
      )
      .subscribe();
    of('a')
      .pipe(
        concatMapByKey(self, () => firehose),
        take(3),
      )
      .subscribe();
    expect(seen).toEqual([0, 1, 0, 1, 2]);
  });

  test('items sent from inside the subscriber keep their order', () => {
    const source = new Subject<string>();
    const log: string[] = [];
    source.pipe(concatMapByKey(letter, (v) => of(`${v}1`, `${v}2`), { concurrency: 1 })).subscribe({
      next: (value) => {
        log.push(value);
        if (value !== 'a1') return;
        source.next('A');
        source.next('b');
        source.complete();
      },
      complete: () => log.push('complete'),
    });
    source.next('a');
    expect(log).toEqual(['a1', 'a2', 'A1', 'A2', 'b1', 'b2', 'complete']);
  });

  test.each(['at once', 'later'])(
    'an item sent from the teardown of work that ends %s is not lost',
    (when) => {
      const source = new Subject<string>();
      const work = new Subject<never>();
      const first = (when === 'later' ? work : EMPTY).pipe(finalize(() => source.next('A')));
      const seen: unknown[] = [];
      source.pipe(concatMapByKey(letter, (v) => (v === 'a' ? first : of(v)))).subscribe((v) => seen.push(v));
      source.next('a');
      work.complete();
      expect(seen).toEqual(['A']);
    },
  );
});

describe('arguments', () => {
  test('project may return a promise or an array', async () => {
    const result = of(1, 2).pipe(
      concatMapByKey(
        () => 'key',
        (n) => (n === 1 ? Promise.resolve(n) : [n, n]),
      ),
      toArray(),
    );
    expect(await lastValueFrom(result)).toEqual([1, 2, 2]);
  });

  test('a promise that rejects ends the stream, and one that resolves after unsubscribing starts nothing', async () => {
    const failing = of(1).pipe(concatMapByKey(self, () => Promise.reject(new Error('No'))));
    await expect(lastValueFrom(failing)).rejects.toThrow('No');
    const project = jest.fn(async () => {});
    of('a', 'a').pipe(concatMapByKey(self, project)).subscribe().unsubscribe();
    await new Promise(setImmediate);
    expect(project).toHaveBeenCalledTimes(1);
  });

  test.each([0, -1, 1.5, NaN, '2', null])('a concurrency of %p is refused', (concurrency: any) => {
    expect(() => concatMapByKey(self, self, { concurrency })).toThrow(
      /concurrency must be a positive integer/,
    );
  });

  test('an array key is refused', async () => {
    await expect(
      lastValueFrom(
        of(1).pipe(
          concatMapByKey(
            (n) => [n],
            (n) => of(n),
          ),
        ),
      ),
    ).rejects.toThrow(/cannot be an array/);
  });
});
