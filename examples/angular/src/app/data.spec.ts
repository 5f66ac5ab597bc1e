import 'fake-indexeddb/auto';
import { TestBed } from '@angular/core/testing';
import { filter, firstValueFrom, map, take } from 'rxjs';
import { marbles } from 'rxjs-marbles';
import { injectSynclane, provideSynclane, SYNCLANE } from 'synclane/angular';
import { createMemoryBackend, fakeSynclane } from 'synclane/testing';
import { describe, expect, it } from 'vitest';
import { database, Inspections, stores, type Inspection, type Stores } from './data';

const dock = { id: 'dock', name: 'North Dock', town: 'Harwick' };
const dueOn = (day: number): Inspection => ({
  id: `i${day}`,
  siteId: 'dock',
  title: 'Roof',
  due: new Date(Date.UTC(2030, 0, day)),
  visited: null,
  notes: '',
  checklist: [],
  photos: [],
});
const roof = { ...dueOn(1), version: 1 };

describe('Inspections in virtual time', () => {
  function setUp(rows: Inspection[] = [roof]) {
    const db = fakeSynclane(stores, { rows: { sites: [dock], inspections: rows } });
    TestBed.configureTestingModule({ providers: [{ provide: SYNCLANE, useValue: db }] });
    return { db, service: TestBed.inject(Inspections) };
  }

  it(
    'shows a page after the first pull, and follows its sites',
    marbles((m) => {
      const { db, service } = setUp();
      m.cold('--x').subscribe(() => db.finishPull());
      m.cold('----x').subscribe(() => db.pull('sites', { ...dock, name: 'Pier 1' }));
      const sites$ = service.page$(1).pipe(map(({ rows }) => rows.map(([, site]) => site?.name)));
      m.expect(sites$).toBeObservable('--a-b', { a: ['North Dock'], b: ['Pier 1'] });
    }),
  );

  it(
    'falls back to the last page when the wanted one empties',
    marbles((m) => {
      const { db, service } = setUp([10, 2, 3, 4, 5, 6, 7, 8, 9].map(dueOn));
      db.finishPull();
      m.cold('--x').subscribe(() => db.pullDelete('inspections', 'i5'));
      const page$ = service
        .page$(2)
        .pipe(map(({ number, last, rows }) => `${number}/${last} ${rows[0][0].id}`));
      m.expect(page$).toBeObservable('a-b', { a: '2/2 i10', b: '1/1 i2' });
    }),
  );

  it(
    'lists what waits and why, until it is acknowledged',
    marbles((m) => {
      const { db, service } = setUp();
      m.cold('--x').subscribe(() => service.save({ ...roof, notes: 'Leaks' }));
      m.cold('----x').subscribe(() => db.failPush('inspections', roof.id, { status: 503 }));
      m.cold('------x').subscribe(() => db.acknowledge());
      const waiting$ = service.waiting$.pipe(
        map((pairs) => pairs.map(([{ lastError }, inspection]) => [inspection?.notes, lastError?.status])),
      );
      m.expect(waiting$).toBeObservable('n-a-b-n', { n: [], a: [['Leaks', undefined]], b: [['Leaks', 503]] });
    }),
  );

  it.each([
    ['mine', 'Leaks'],
    ['theirs', 'Dry'],
  ] as const)('settles a clash for %s, and keeps the other edits of both', (winner, notes) =>
    marbles((m) => {
      const { db, service } = setUp();
      const visited = new Date(0);
      service.save({ ...roof, notes: 'Leaks', visited });
      m.cold('--x').subscribe(() => db.conflict('inspections', { ...roof, notes: 'Dry', title: 'Attic' }));
      m.cold('----x').subscribe(() =>
        service.clashes$.pipe(take(1)).subscribe(([clash]) => service.settle(clash, winner)),
      );
      m.expect(service.clashes$.pipe(map(({ length }) => length))).toBeObservable('a-b-a', { a: 0, b: 1 });
      m.flush();
      expect(db.rows('inspections')).toMatchObject([{ title: 'Attic', notes, visited }]);
    })(),
  );

  it(
    'warns after two seconds offline, and not of a blip',
    marbles((m) => {
      const { db, service } = setUp();
      m.cold('1s o 999ms i 999ms o 4999ms i', { o: 'offline', i: 'idle' } as const).subscribe((state) =>
        db.setStatus({ state }),
      );
      m.expect(service.offline$).toBeObservable('f 1999ms f 2999ms t 2999ms f', { f: false, t: true });
    }),
  );
});

describe('Inspections with a backend in memory', () => {
  it('merges edits of different fields, and asks about edits of the same', async () => {
    const backend = createMemoryBackend();
    const config = database(() => 'Ada');
    const sync = { ...config.sync, backend: undefined, url: backend.url, fetch: backend.fetch, live: false };
    TestBed.configureTestingModule({ providers: [provideSynclane({ ...config, sync })] });
    const service = TestBed.inject(Inspections);
    const db = TestBed.runInInjectionContext(() => injectSynclane<Stores>());
    const id = await service.save(dueOn(1));
    await db.whenPushed('inspections', id);
    const draft = (await db.get('inspections', id))!;

    backend.conflict('inspections', id, { title: 'Attic' });
    await service.save({ ...draft, notes: 'Leaks' });
    await db.whenPushed('inspections', id);
    expect(backend.get('inspections', id)).toMatchObject({ title: 'Attic', notes: 'Leaks' });

    await service.save({ ...draft, title: 'Gutter' });
    const clashes = await firstValueFrom(service.clashes$.pipe(filter(({ length }) => length > 0)));
    expect(clashes).toMatchObject([{ mine: { title: 'Gutter' }, theirs: { title: 'Attic' } }]);
  });
});
