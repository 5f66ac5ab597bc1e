import { createEnvironmentInjector, ErrorHandler, Injector, type EnvironmentInjector } from '@angular/core';
import { injectSynclane, provideSynclane } from '../../lib/angular/index.js';
import { createMemoryBackend } from '../../lib/testing/index.js';
import { creating, uniqueName, type Stores } from '../support/database.js';

const injectors: EnvironmentInjector[] = [];

afterEach(() => injectors.splice(0).forEach((injector) => injector.destroyed || injector.destroy()));

/** An injector that is destroyed after the test. */
export function injectorWith(...providers: any[]) {
  const injector = createEnvironmentInjector(providers, Injector.NULL as EnvironmentInjector);
  injectors.push(injector);
  return injector;
}

export const configOf = (stores: Stores = { items: { keyPath: 'id', indexes: { rank: {} } } }) => ({
  name: uniqueName(),
  version: 1,
  upgrade: creating(stores),
});

/** The real service, on fake-indexeddb and a memory backend. `errors` is what Angular's ErrorHandler got. */
export function startService({ sync, ...overrides }: any = {}, ...providers: any[]) {
  const backend = createMemoryBackend();
  const errors: any[] = [];
  const config = {
    ...configOf(),
    sync:
      sync === null
        ? undefined
        : { url: backend.url, fetch: backend.fetch, retry: { min: 1, max: 5 }, ...sync },
    ...overrides,
  };
  const handler = {
    provide: ErrorHandler,
    useValue: { handleError: (error: unknown) => errors.push(error) },
  };
  const injector = injectorWith(provideSynclane(config), handler, ...providers);
  return { db: injectSynclane({ injector }), injector, backend, errors, config };
}

/** What an Observable has emitted so far, and how it ended. */
export function record(source$: any) {
  const seen = { values: [] as any[], end: undefined as any };
  source$.subscribe({
    next: (value: any) => seen.values.push(value),
    error: (error: any) => (seen.end = error),
    complete: () => (seen.end = 'complete'),
  });
  return seen;
}
