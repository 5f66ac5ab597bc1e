// Copied into the example's src/ as its entry point: the same app, with what the system test looks at.
import { inject, NgZone } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { injectSynclane, provideSynclane } from 'synclane/angular';
import { Account } from './app/account/account';
import { App } from './app/app';
import { appConfig } from './app/app.config';
import { database, type Stores } from './app/data';

/** With `?poll` in the address, so that a test of polling need not wait half a minute. */
const pollingOften = provideSynclane(() => {
  const config = database(inject(Account).user);
  return { ...config, sync: { ...config.sync!, fetchInterval: 300 } };
});
const providers = [...appConfig.providers, location.search === '?poll' ? pollingOften : []];

void bootstrapApplication(App, { providers }).then((app) => {
  const zone = app.injector.get(NgZone);
  const db = injectSynclane<Stores>({ injector: app.injector });
  const probe = {
    app,
    zone,
    db,
    /** For each emission of a plain subscription, whether zone.js would check the views after it. */
    inZone: [] as boolean[],
    completed: false,
  };
  db.watchAll('inspections').subscribe({
    next: () => probe.inZone.push(NgZone.isInAngularZone()),
    complete: () => (probe.completed = true),
  });
  Object.assign(globalThis, { probe });
});
