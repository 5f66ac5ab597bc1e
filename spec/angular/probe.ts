// Copied into the example's src/ as its entry point: the same app, with what the system test looks at.
import { ApplicationRef, NgZone } from '@angular/core';
import { injectSynclane } from 'synclane/angular';
import type { Schema } from './app/database';
import { started } from './main';

void started.then((app: ApplicationRef) => {
  const zone = app.injector.get(NgZone);
  const db = injectSynclane<Schema>({ injector: app.injector });
  const probe = {
    app,
    zone,
    /** For each emission of a plain subscription, whether zone.js would check the views after it. */
    inZone: [] as boolean[],
    completed: false,
  };
  db.watchAll('todos').subscribe({
    next: () => probe.inZone.push(NgZone.isInAngularZone()),
    complete: () => (probe.completed = true),
  });
  Object.assign(globalThis, { probe });
});
