import { provideZoneChangeDetection, type ApplicationConfig } from '@angular/core';
import { provideClientHydration } from '@angular/platform-browser';
import { provideSynclane } from 'synclane/angular';
import { database } from './database';

export const appConfig: ApplicationConfig = {
  providers: [
    provideSynclane({ ...database, sync: { url: '/api', fetchInterval: 1000, conflict: 'merge' } }),
    provideClientHydration(),
    // Zoneless, unless it is built with `--configuration zone`.
    'Zone' in globalThis ? provideZoneChangeDetection() : [],
  ],
};
