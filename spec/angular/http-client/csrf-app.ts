// The page of csrf.system.spec.ts.
import { createHttpClient } from './client.js';
import { withXsrfConfiguration } from '@angular/common/http';
import { firstValueFrom } from 'rxjs';
import { httpClientFetch } from '../../../lib/angular/index.js';
import { restBackend } from '../../../lib/backend/rest/index.js';
import { openDB, SyncManager } from '../../../lib/index.js';

const DJANGO_CSRF = { cookieName: 'csrftoken', headerName: 'X-CSRFToken' };

/** Creates and edits a task over `XMLHttpRequest`, and gives the statuses of the changes that were refused. */
globalThis.writeTask = async (title: string, sendsToken: boolean) => {
  const http = createHttpClient(sendsToken ? [withXsrfConfiguration(DJANGO_CSRF)] : []);
  const db = await openDB<any>(title, 1, {
    upgrade: (db) => db.createObjectStore('tasks', { keyPath: 'id' }),
  });
  const sync = new SyncManager(db, restBackend('/private', { trailingSlash: true }), {
    fetch: httpClientFetch(http),
  });
  await db.add('tasks', { id: 'new', title });
  await db.put('tasks', { id: 'new', title, done: true });
  sync.start();
  await sync.whenPushed('tasks', 'new').catch(() => {});
  const rejected = await firstValueFrom(sync.rejected$);
  db.close();
  return rejected.map(({ cause }) => cause.status);
};
