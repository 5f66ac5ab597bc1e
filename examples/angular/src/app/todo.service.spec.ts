import 'fake-indexeddb/auto';
import { TestBed } from '@angular/core/testing';
import { marbles } from 'rxjs-marbles';
import { injectSynclane, provideSynclane, SYNCLANE } from 'synclane/angular';
import { createMemoryBackend, fakeSynclane } from 'synclane/testing';
import { describe, expect, it } from 'vitest';
import { database, type Schema } from './database';
import { TodoService } from './todo.service';

const milk = { id: 'milk', title: 'Buy milk', done: false, createdAt: 1 };

describe('TodoService in virtual time', () => {
  function setUp() {
    const db = fakeSynclane<Schema>({ todos: { rows: [milk] } });
    TestBed.configureTestingModule({ providers: [{ provide: SYNCLANE, useValue: db }] });
    return { db, service: TestBed.inject(TodoService) };
  }

  it(
    'counts what is left after remote and local changes',
    marbles((m) => {
      const { db, service } = setUp();
      m.cold('--x').subscribe(() => db.pull('todos', { ...milk, id: 'tea' }));
      m.cold('----x').subscribe(() => service.toggle('milk'));
      m.expect(service.remaining$).toBeObservable('a-b-a', { a: 1, b: 2 });
    }),
  );

  it(
    'warns after two seconds offline',
    marbles((m) => {
      const { db, service } = setUp();
      m.cold('1s o 4999ms i', { o: 'offline', i: 'idle' } as const).subscribe((state) =>
        db.setStatus({ state }),
      );
      m.expect(service.offline$).toBeObservable('f 2999ms t 2999ms f', { f: false, t: true });
    }),
  );
});

describe('TodoService with a backend in memory', () => {
  it("keeps both a toggle and another device's new title", async () => {
    const backend = createMemoryBackend();
    const sync = { url: backend.url, fetch: backend.fetch, conflict: 'merge' } as const;
    TestBed.configureTestingModule({ providers: [provideSynclane({ ...database, sync })] });
    const service = TestBed.inject(TodoService);
    const db = TestBed.runInInjectionContext(() => injectSynclane<Schema>());

    const id = await service.add('Buy milk');
    await db.whenPushed('todos', id);
    backend.conflict('todos', id, { title: 'Buy oat milk' });
    await service.toggle(id);
    await db.whenPushed('todos', id);

    expect(backend.get('todos', id)).toMatchObject({ title: 'Buy oat milk', done: true });
  });
});
