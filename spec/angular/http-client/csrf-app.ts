// The page of csrf.system.spec.ts.
import { createHttpClient } from './client.js';
import { withXsrfConfiguration } from '@angular/common/http';
import { filter, firstValueFrom } from 'rxjs';
import { httpClientFetch } from '../../../lib/angular/index.js';
import { restBackend } from '../../../lib/backend/rest/index.js';
import { openDB, SyncManager } from '../../../lib/index.js';

const DJANGO_CSRF = { cookieName: 'csrftoken', headerName: 'X-CSRFToken' };

/** Creates and edits a task over `XMLHttpRequest`, and gives the status in which sync comes to rest. */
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
  const { state, pending } = await firstValueFrom(
    sync.status$.pipe(
      filter(({ state, pending }) => state === 'unauthorized' || (state === 'idle' && pending === 0)),
    ),
  );
  db.close();
  return { state, pending };
};
