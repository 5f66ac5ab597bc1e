import { inject, provideZoneChangeDetection, type ApplicationConfig } from '@angular/core';
import { provideClientHydration } from '@angular/platform-browser';
import { provideSynclane } from 'synclane/angular';
import { Account } from './account/account';
import { database } from './data';

export const appConfig: ApplicationConfig = {
  providers: [
    provideSynclane(() => database(inject(Account).user)),
    provideClientHydration(),
    // Zoneless, unless it is built with `--configuration zone`.
    'Zone' in globalThis ? provideZoneChangeDetection() : [],
  ],
};
