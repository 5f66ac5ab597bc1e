import { of, toArray, firstValueFrom } from 'rxjs';
import { createSynclane } from '../../lib/index.js';

// This file loads no fake-indexeddb, so it stands for a server.
const db = createSynclane({ name: 'app', sync: { url: '/api' } });

it('completes queries and reads without a value', async () => {
  const sources = [
    db.watchAll('items'),
    db.watchCount('items'),
    of([1]).pipe(db.withRelated('items', (key) => key)),
    db.get('items', 1),
    db.getAll('items'),
    db.whenPulled('items'),
    db.pendingDocuments$,
    db.status$,
    db.files.url$({ $attachment: 'a', type: '', size: 0 }),
    db.files.progress$,
  ];
  for (const source$ of sources as any[]) expect(await firstValueFrom(source$.pipe(toArray()))).toEqual([]);
});

it('says why a write or an awaited read fails, and only to those who listen', async () => {
  const reported = jest.spyOn(console, 'error');
  db.put('items', { id: 1 });
  await expect(db.put('items', { id: 1 })).rejects.toThrow('server-side rendering');
  await expect(db.get('items', 1)).rejects.toThrow('server-side rendering');
  await db.reset();
  expect(reported).not.toHaveBeenCalled();
});
