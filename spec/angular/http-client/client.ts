// Angular's real HttpClient, without a platform or a component. It also runs in a browser.
import '@angular/compiler';
import { PlatformLocation, XhrFactory } from '@angular/common';
import { HttpClient, provideHttpClient, type HttpFeature } from '@angular/common/http';
import {
  createEnvironmentInjector,
  DOCUMENT,
  ErrorHandler,
  Injector,
  NgZone,
  ɵChangeDetectionScheduler,
  ɵINJECTOR_SCOPE,
  ɵNoopNgZone,
} from '@angular/core';

export function createHttpClient(features: HttpFeature<any>[]): HttpClient {
  const injector = createEnvironmentInjector(
    [
      { provide: ɵINJECTOR_SCOPE, useValue: 'root' },
      { provide: NgZone, useValue: new ɵNoopNgZone() },
      { provide: ɵChangeDetectionScheduler, useValue: { notify() {} } },
      { provide: ErrorHandler },
      { provide: DOCUMENT, useValue: globalThis.document ?? { cookie: '' } },
      { provide: PlatformLocation, useValue: globalThis.location ?? { href: 'http://localhost/' } },
      { provide: XhrFactory, useValue: { build: () => new XMLHttpRequest() } },
      provideHttpClient(...features),
    ],
    Injector.NULL as any,
  );
  return injector.get(HttpClient);
}
