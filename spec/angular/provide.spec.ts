import { inject, InjectionToken, PLATFORM_ID, runInInjectionContext } from '@angular/core';
import { injectSynclane, injectSyncStatus, provideSynclane, SYNCLANE } from '../../lib/angular/index.js';
import { deleteDB, openDB } from '../../lib/index.js';
import { createMemoryBackend, fakeSynclane } from '../../lib/testing/index.js';
import { until } from '../support/until.js';
import { configOf, injectorWith, record, startService } from './support.js';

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
    const { db, injector, config } = startService({ sync: { fetch } });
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
    const { db, injector, config, backend, errors } = startService();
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

  it('names what is wrong with a config', () => {
    expect(() => startService({ name: undefined })).toThrow('name must be a string');
    expect(() => startService({ sync: { url: undefined } })).toThrow('sync.url must be a string');
  });
});

describe('the inject functions', () => {
  it('give the status as a signal', async () => {
    const { db, injector } = startService({ sync: null });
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
