import {
  DestroyRef,
  ErrorHandler,
  inject,
  InjectionToken,
  Injector,
  makeEnvironmentProviders,
  NgZone,
  PLATFORM_ID,
  provideEnvironmentInitializer,
  type EnvironmentProviders,
} from '@angular/core';
import type { DBSchema } from 'idb';
import { asyncScheduler, type SchedulerLike } from 'rxjs';
import type { Boundary } from '../service/boundary.js';
import type { AnyConfig, DeclaredConfig, SynclaneConfig } from '../service/config.js';
import { serverSideService } from '../service/ssr.js';
import { createService } from '../service/service.js';
import type { Stores } from '../service/stores/store.js';
import type { Synclane, SynclaneOf } from '../service/synclane.js';

/**
 * The token of the service. A test provides a fake under it.
 *
 * @example
 * TestBed.configureTestingModule({ providers: [{ provide: SYNCLANE, useValue: fakeSynclane({ todos: {} }) }] });
 */
export const SYNCLANE = /* @__PURE__ */ new InjectionToken<Synclane>('provideSynclane()');

/** Also a write through the raw database, made in Angular's zone, must not start sync's timers there. */
const scheduleOutside = (
  { outside }: Boundary,
  scheduler: SchedulerLike = asyncScheduler,
): SchedulerLike => ({
  now: () => scheduler.now(),
  schedule: (...args: Parameters<SchedulerLike['schedule']>) => outside(() => scheduler.schedule(...args)),
});

/** Keeps sync out of Angular's zone, and hands errors to its `ErrorHandler`. Needs an injection context. */
function angularBoundary(): Boundary {
  const injector = inject(Injector);
  const zone = inject(NgZone, { optional: true });
  let destroyed = false;
  inject(DestroyRef).onDestroy(() => (destroyed = true));
  return {
    outside: (work) => (zone ? zone.runOutsideAngular(work) : work()),
    inside: (notify) => (zone ? zone.run(notify) : notify()),
    report(error) {
      // Looked up late, so that an ErrorHandler can inject the service.
      const handler = destroyed ? null : injector.get(ErrorHandler, null);
      if (handler) handler.handleError(error);
      else console.error(error);
    },
  };
}

function create(configure: () => AnyConfig): Synclane {
  if (inject(PLATFORM_ID, { optional: true }) === 'server') return serverSideService();

  const boundary = angularBoundary();
  const { sync, ...config } = configure();
  const service = createService(
    { ...config, sync: sync && { ...sync, scheduler: scheduleOutside(boundary, sync.scheduler) } },
    boundary,
  );
  inject(DestroyRef).onDestroy(() => service.close());
  return service;
}

/**
 * Opens a database and syncs it for as long as the injector lives. A function as `config` may call `inject()`,
 * and is not called on a server. A second database in one injector needs a `token` of its own.
 *
 * @example
 * provideSynclane({ name: 'app', version: 1, stores, sync: { url: '/api' } });
 */
export function provideSynclane<S extends Stores>(
  config: DeclaredConfig<S> | (() => DeclaredConfig<S>),
  options?: { token?: InjectionToken<SynclaneOf<NoInfer<S>>> },
): EnvironmentProviders;
/** The same with idb's `upgrade` and a `DBSchema`, in place of declared stores. */
export function provideSynclane<Schema extends DBSchema | unknown = unknown>(
  config: SynclaneConfig<Schema> | (() => SynclaneConfig<Schema>),
  options?: { token?: InjectionToken<Synclane<Schema>> },
): EnvironmentProviders;
export function provideSynclane(
  config: object,
  { token }: { token?: InjectionToken<unknown> } = {},
): EnvironmentProviders {
  const provide = token ?? SYNCLANE;
  const configure = (typeof config === 'function' ? config : () => config) as () => AnyConfig;
  return makeEnvironmentProviders([
    { provide, useFactory: () => create(configure) },
    // Pending changes go out even if no view on this route reads the database.
    provideEnvironmentInitializer(() => void inject(provide)),
  ]);
}
