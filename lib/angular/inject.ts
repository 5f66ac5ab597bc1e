import { assertInInjectionContext, inject, Injector, type InjectionToken, type Signal } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import type { DBSchema } from 'idb';
import type { Stores } from '../service/stores/store.js';
import type { Synclane, SynclaneOf, SyncStatus } from '../service/synclane.js';
import { SYNCLANE } from './provide.js';

/** Where an inject function looks. */
export interface InjectOptions<Schema extends DBSchema | unknown = unknown> {
  /** For a call outside an injection context. */
  injector?: Injector;
  /** The token that `provideSynclane` was given, if any. */
  token?: InjectionToken<Synclane<Schema>>;
}

/** Arguments that no call has, unless the type of the stores is given. */
type IfGiven<S, Args extends unknown[]> = [S] extends [never] ? [never] : unknown extends S ? [never] : Args;

function injectorOf(caller: () => unknown, injector?: Injector): Injector {
  if (!injector) assertInInjectionContext(caller);
  return injector ?? inject(Injector);
}

/**
 * The database that `provideSynclane` opens. It can be used at once.
 *
 * @example
 * readonly todos$ = injectSynclane<typeof stores>().watchAll('todos');
 */
export function injectSynclane<S extends Stores = never>(
  ...options: IfGiven<S, [options?: { injector?: Injector; token?: InjectionToken<SynclaneOf<S>> }]>
): SynclaneOf<S>;
/** The same with a `DBSchema`, or with the type of the `token`. */
export function injectSynclane<Schema extends DBSchema | unknown = unknown>(
  options?: InjectOptions<Schema>,
): Synclane<Schema>;
export function injectSynclane(options: object = {}): unknown {
  const { injector, token = SYNCLANE } = options as InjectOptions;
  const service = injectorOf(injectSynclane, injector).get(token, null);
  if (!service) {
    throw new Error("No database here: add provideSynclane() to the app's or the route's providers");
  }
  return service;
}

/**
 * Where sync stands, as a signal. It holds `undefined` until the database is open.
 *
 * @example
 * readonly status = injectSyncStatus(); // {{ status()?.pending }}
 */
export function injectSyncStatus<Schema extends DBSchema | unknown = unknown>(
  options: InjectOptions<Schema> = {},
): Signal<SyncStatus | undefined> {
  const injector = injectorOf(injectSyncStatus, options.injector);
  return toSignal(injectSynclane({ ...options, injector }).status$, { injector });
}
