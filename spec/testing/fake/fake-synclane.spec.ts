import fc from 'fast-check';
import { firstValueFrom, map, of, switchMap } from 'rxjs';
import { marbles } from 'rxjs-marbles/jest';
import { fakeSynclane } from '../../../lib/testing/index.js';
import { configOf, record, startService } from '../../service/support.js';

const create = () => fakeSynclane({ items: { rows: [{ id: 1, n: 0, version: 1 }] } });
const at = (m: any, diagram: string, actions: Record<string, () => unknown>) =>
  m.cold(diagram).subscribe((name: string) => actions[name]());

describe('fakeSynclane in virtual time', () => {
  it(
    'emits on local and remote changes, and not on unrelated ones',
    marbles((m) => {
      const db = create();
      at(m, '   --w-u-p-d-c', {
        w: () => db.update('items', 1, (item) => ({ ...item, n: 1 })),
        u: () => (db.acknowledge(), db.put('items', { id: 2 })),
        p: () => db.pull('items', { id: 1, n: 2 }),
        d: () => db.pullDelete('items', 1),
        c: () => db.close(),
      });
      const n$ = db.watch('items', 1).pipe(map((item) => item?.n));
      m.expect(n$).toBeObservable('a-b---c-d-|', { a: 0, b: 1, c: 2, d: undefined });
    }),
  );

  it(
    'keeps a change pending until it is acknowledged',
    marbles((m) => {
      const db = create();
      const saved$ = m.cold('--w').pipe(
        switchMap(() => db.put('items', { id: 2 })),
        switchMap((key) => db.whenPushed('items', key)),
      );
      at(m, '----o-a', {
        o: () => db.setStatus({ state: 'offline' }),
        a: () => (db.acknowledge('items', 2), db.setStatus({ state: 'idle' })),
      });
      m.expect(saved$).toBeObservable('------x', { x: undefined });
      m.expect(db.pending$('items', 2)).toBeObservable('f-t---f', { f: false, t: true });
      const values = { i: 'idle 0', s: 'syncing 1', o: 'offline 1', p: 'offline 0' };
      const status$ = db.status$.pipe(map(({ state, pending }) => `${state} ${pending}`));
      m.expect(status$).toBeObservable('i-s-o-(pi)', values);
    }),
  );

  it(
    'rolls a rejected change back to the newest remote copy, and makes it again on a retry',
    marbles((m) => {
      const db = create();
      db.put('items', { id: 1, n: 1, version: 1 });
      at(m, '-p-r-t', {
        p: () => db.pull('items', { id: 1, n: 2, version: 2 }),
        r: () => db.reject('items', 1, { message: 'No' }),
        t: () => db.retryRejected(record(db.rejected$).values[0][0].id),
      });
      const values = {
        a: { id: 1, n: 1, version: 2 },
        b: { id: 1, n: 2, version: 2 },
        c: { id: 1, n: 1, version: 3 },
      };
      m.expect(db.watch('items', 1)).toBeObservable('a--b-c', values);
      m.expect(db.rejected$.pipe(map(({ length }) => `${length}`))).toBeObservable('0--1-0');
      m.expect(db.whenPushed('items', 1)).toBeObservable('---#', {}, new Error('No'));
      m.expect(db.events$.pipe(map(({ type }) => type[0]))).toBeObservable('-p-r');
    }),
  );

  it(
    'runs a screen that loads, pages, joins, shows a conflict and signs out',
    marbles((m) => {
      const db = fakeSynclane({
        sites: { rows: [{ id: 'a', name: 'Dock' }] },
        visits: { rows: [1, 2, 3].map((id) => ({ id, site: 'a', note: 'old' })) },
      });
      const page$ = db.whenPulled('visits').pipe(
        switchMap(() => db.watchAll('visits', { offset: 1, limit: 1 })),
        db.withRelated('sites', (visit) => visit.site),
        map((pairs) => pairs.map(([visit, site]) => `${visit.id} ${visit.note} ${site?.name}`).join()),
      );
      const dialog$ = db.rejected$.pipe(map(([it]) => (it ? `${it.value.note} or ${it.remote.note}` : '')));
      at(m, '-l-s-e-f-c-r-d-o', {
        l: () => db.finishPull(),
        s: () => db.pull('sites', { id: 'a', name: 'Pier' }),
        e: () => db.update('visits', 2, (visit) => ({ ...visit, note: 'mine' })),
        f: () => db.failPush('visits', 2),
        c: () => db.conflict('visits', { id: 2, site: 'a', note: 'theirs' }),
        r: () => db.retryRejected(record(db.rejected$).values[0][0].id, { id: 2, site: 'a', note: 'both' }),
        d: () => db.pullDelete('visits', 1),
        o: () => db.reset(),
      });
      const pages = {
        a: '2 old Dock',
        b: '2 old Pier',
        c: '2 mine Pier',
        d: '2 theirs Pier',
        e: '2 both Pier',
      };
      m.expect(page$).toBeObservable('-a-b-c---d-e-f-g', { ...pages, f: '3 old Pier', g: '' });
      m.expect(dialog$).toBeObservable('n--------y-n---n', { n: '', y: 'mine or theirs' });
      m.expect(db.watchCount('visits').pipe(map(String))).toBeObservable('3------------2-0');
      const attempts$ = db.pendingDocuments$.pipe(map(([it]) => `${it?.attempts ?? 'n'}`));
      m.expect(attempts$).toBeObservable('n----0-1-n-0---n');
    }),
  );

  it(
    'fails one write on demand, and everything once the database is lost',
    marbles((m) => {
      const db = create();
      const [full, lost] = [new Error('Full'), new Error('Lost')];
      db.failNextWrite(full);
      m.expect(db.put('items', { id: 2 })).toBeObservable('#', {}, full);
      m.expect(db.put('items', { id: 3 })).toBeObservable('(k|)', { k: 3 });
      at(m, '--x', { x: () => db.fail(lost) });
      m.expect(db.watch('items', 2)).toBeObservable('u-#', { u: undefined }, lost);
      m.expect(db.status$.pipe(map(({ state }) => state[0]))).toBeObservable('s-(c|)');
    }),
  );

  it(
    'answers liveQuery and run with what the test gives',
    marbles((m) => {
      const db = fakeSynclane({}, { liveQuery: () => m.cold('-a-b'), run: () => of('r') });
      m.expect(db.liveQuery(() => 'unused')).toBeObservable('-a-b');
      m.expect(db.run(() => 'unused')).toBeObservable('(r|)');
    }),
  );
});

describe('fakeSynclane', () => {
  it('says what a test has left out', () => {
    const db = create();
    expect(record(db.watchAll('other')).end.message).toMatch('list it in fakeSynclane()');
    expect(record(db.liveQuery(() => 1)).end.message).toMatch('liveQuery() needs an answer');
    expect(() => db.reject('items', 1)).toThrow('no pending change');
  });

  it('has local stores, generated keys and separate keys', () => {
    const db = fakeSynclane({
      drafts: { local: true, autoIncrement: true },
      settings: { keyPath: null, rows: new Map([['dark', false]]) },
    });
    db.add('drafts', {});
    db.put('settings', true, 'dark');
    expect(db.rows('drafts')).toStrictEqual([{ id: 1 }]);
    expect(db.outbox).toEqual([
      { operation: 'put', storeName: 'settings', key: 'dark', value: true, base: false },
    ]);
  });

  it('gives the results and errors of the real service, for any writes and queries', async () => {
    const indexes = { rank: {}, tags: { multiEntry: true }, code: { unique: true } };
    const key = fc.constantFrom<any>(0, 1, -2, '', 'a', [1], [1, 'a'], new Date(5));
    const item = fc.record(
      {
        id: key,
        rank: fc.option(key),
        tags: fc.array(key, { maxLength: 3 }),
        code: fc.nat(3),
        version: fc.nat(2),
      },
      { requiredKeys: ['id'], noNullPrototype: true },
    );
    const write = fc.oneof(
      { weight: 8, arbitrary: fc.tuple(fc.constantFrom('add', 'put'), item) },
      {
        weight: 2,
        arbitrary: fc.tuple(
          fc.constant('update'),
          key,
          fc.constant((item: any) => ({ ...item, rank: 1 })),
        ),
      },
      fc.tuple(fc.constant('delete'), key),
      fc.constant(['clear']),
    );
    const open = fc.boolean();
    const query = fc.record(
      {
        index: fc.constantFrom('rank', 'tags'),
        range: fc.oneof(
          key,
          fc.record({
            lower: key,
            upper: fc.option(key, { nil: undefined }),
            lowerOpen: open,
            upperOpen: open,
          }),
        ),
        direction: fc.constantFrom('next', 'prev'),
        compare: fc.constant((a: any, b: any) => (a.version % 2) - (b.version % 2)),
        offset: fc.nat(2),
        limit: fc.nat(4),
      },
      { requiredKeys: [] },
    );
    const outcome = (source$: any) => firstValueFrom(source$).then(JSON.stringify, ({ name }) => name);

    await fc.assert(
      fc.asyncProperty(
        fc.array(write, { maxLength: 15, size: 'max' }),
        fc.array(query),
        async (writes, queries) => {
          const real: any = startService({
            ...configOf({ items: { keyPath: 'id', indexes } }),
            sync: null,
          }).db;
          const fake: any = fakeSynclane({ items: { indexes } });
          for (const [method, ...args] of [
            ...writes,
            ...[{}, ...queries].flatMap((it) =>
              ['watchAll', 'watchCount', 'getAll'].map((read) => [read, it]),
            ),
          ] as any) {
            expect(await outcome(fake[method]('items', ...args))).toBe(
              await outcome(real[method]('items', ...args)),
            );
          }
          expect(fake.outbox).toHaveLength((await firstValueFrom<any>(real.status$)).pending);
        },
      ),
      { seed: 7, numRuns: 100 },
    );
  });
});
