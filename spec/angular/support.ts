import { createEnvironmentInjector, ErrorHandler, Injector, type EnvironmentInjector } from '@angular/core';
import { injectSynclane, provideSynclane } from '../../lib/angular/index.js';
import { withBackend } from '../service/support.js';

const injectors: EnvironmentInjector[] = [];

afterEach(() => injectors.splice(0).forEach((injector) => injector.destroyed || injector.destroy()));

/** An injector that is destroyed after the test. */
export function injectorWith(...providers: any[]) {
  const injector = createEnvironmentInjector(providers, Injector.NULL as EnvironmentInjector);
  injectors.push(injector);
  return injector;
}

/** The real service in an injector. `errors` is what Angular's ErrorHandler got. */
export function provideService(overrides?: any) {
  const { backend, config } = withBackend(overrides);
  const errors: any[] = [];
  const handler = {
    provide: ErrorHandler,
    useValue: { handleError: (error: unknown) => errors.push(error) },
  };
  const injector = injectorWith(provideSynclane(config), handler);
  return { db: injectSynclane({ injector }), injector, backend, errors, config };
}
