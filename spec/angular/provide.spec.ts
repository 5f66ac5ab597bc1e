import { inject, InjectionToken, NgZone, PLATFORM_ID, runInInjectionContext } from '@angular/core';
import { map, of } from 'rxjs';
import { injectSynclane, injectSyncStatus, provideSynclane, SYNCLANE } from '../../lib/angular/index.js';
import { deleteDB, openDB } from '../../lib/index.js';
import { createMemoryBackend, fakeSynclane } from '../../lib/testing/index.js';
import { configOf, record } from '../service/support.js';
import { until } from '../support/until.js';
import { injectorWith, provideService } from './support.js';

describe('provideSynclane', () => {
  it('syncs although nothing injects the service, with a config that may inject', async () => {
    const BACKEND = new InjectionToken<any>('backend');
    const backend = createMemoryBackend();
    injectorWith(
      { provide: BACKEND, useValue: backend },
      provideSynclane(() => ({ ...configOf(), sync: { url: backend.url, fetch: inject(BACKEND).fetch } })),
    );
    await until(() => expect(backend.calls).toMatchObject([{ operation: 'fetch', store: 'items' }]));
  });

  it('keeps two databases apart by token', async () => {
    const token = new InjectionToken<any>('second');
    const injector = injectorWith(provideSynclane(configOf()), provideSynclane(configOf(), { token }));
    await injectSynclane({ injector, token }).add('items', { id: 1 });
    expect(await injectSynclane({ injector }).run((db) => db.count('items'))).toBe(0);
  });

  it('aborts requests, completes queries and closes the database when the injector is destroyed', async () => {
    const signals: AbortSignal[] = [];
    const fetch = (_: string, { signal }: any) => new Promise(() => signals.push(signal));
    const { db, injector, config } = provideService({ sync: { fetch } });
    const [items, status] = [db.watchAll('items'), db.status$].map(record);
    await until(() => expect([signals.length, items.values.length]).toEqual([1, 1]));
    injector.destroy();
    expect([signals[0].aborted, items.end, status.end]).toEqual([true, 'complete', 'complete']);
    await expect(db.put('items', { id: 1 })).rejects.toThrow('is closed');
    const blocked = jest.fn();
    await deleteDB(config.name, { blocked });
    expect(blocked).not.toHaveBeenCalled();
  });

  it('commits a write made just before a destroy that comes before the open, and never syncs', async () => {
    const { db, injector, config, backend, errors } = provideService();
    const items = record(db.watchAll('items'));
    const written = db.add('items', { id: 1 });
    injector.destroy();
    expect(items).toEqual({ values: [], end: 'complete' });
    await written;
    const reopened = await openDB(config.name);
    expect(await reopened.getAllKeys('items')).toEqual([1]);
    reopened.close();
    expect([backend.calls, errors]).toEqual([[], []]);
  });

  it('opens nothing on a server, where queries complete and writes fail', async () => {
    const configure = jest.fn(configOf);
    const injector = injectorWith({ provide: PLATFORM_ID, useValue: 'server' }, provideSynclane(configure));
    const db = injectSynclane({ injector });
    expect(record(db.watchAll('items'))).toEqual({ values: [], end: 'complete' });
    expect(injectSyncStatus({ injector })()).toBeUndefined();
    await expect(db.put('items', { id: 1 })).rejects.toThrow('server-side rendering');
    expect(configure).not.toHaveBeenCalled();
  });

  it('hands the ErrorHandler a failed open, and a failed write that nobody listens to', async () => {
    const error = new Error('No setup');
    const failed = provideService({ setup: () => Promise.reject(error) });
    await until(() => expect(failed.errors).toEqual([error]));
    const { db, errors } = provideService();
    db.put('missing', { id: 1 });
    await until(() => expect(errors.map(({ name }) => name)).toEqual(['NotFoundError']));
  });

  it("calls subscribers inside Angular's zone, and opens outside it, also after a reset", async () => {
    let inZone = true;
    const zoned = (value: boolean) => (work: () => unknown) => {
      const before = inZone;
      inZone = value;
      try {
        return work();
      } finally {
        inZone = before;
      }
    };
    const zone = { provide: NgZone, useValue: { run: zoned(true), runOutsideAngular: zoned(false) } };
    const opens: boolean[] = [];
    const config = { ...configOf(), setup: () => opens.push(inZone) };
    const db = injectSynclane({ injector: injectorWith(zone, provideSynclane(config)) });
    inZone = false;
    const zones = (source$: any) => record(source$.pipe(map(() => inZone))).values;
    const joined = zones(of([1]).pipe(db.withRelated('items', (id) => id)));
    const counted = zones(db.watchCount('items'));
    await db.add('items', { id: 1 });
    await until(() => expect([joined.length > 0, counted.length > 0]).toEqual([true, true]));
    await db.update('items', 1, (item) => ({ ...item, n: 1 }));
    const reset = zones(db.reset());
    await db.get('items', 1);
    expect(new Set([...joined, ...counted, ...reset])).toEqual(new Set([true]));
    expect(opens).toEqual([false, false]);
  });
});

describe('the inject functions', () => {
  it('give the status as a signal', async () => {
    const { db, injector } = provideService({ sync: null });
    const status = runInInjectionContext(injector, injectSyncStatus);
    expect(status()).toBeUndefined();
    db.add('items', { id: 1 });
    await until(() => expect(status()?.pending).toBe(1));
  });

  it('give a fake that is provided under the token', () => {
    const fake = fakeSynclane();
    const injector = injectorWith({ provide: SYNCLANE, useValue: fake });
    fake.setStatus({ state: 'offline' });
    expect(injectSyncStatus({ injector })()?.state).toBe('offline');
  });

  it('say what is missing', () => {
    expect(() => injectSynclane({ injector: injectorWith() })).toThrow('add provideSynclane()');
    expect(() => injectSynclane()).toThrow('injectSynclane() can only be used within an injection context');
  });
});
