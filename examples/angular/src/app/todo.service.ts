import { Injectable } from '@angular/core';
import { distinctUntilChanged, map, of, switchMap, timer } from 'rxjs';
import { injectSynclane, type Task } from 'synclane/angular';
import type { Schema } from './database';

@Injectable({ providedIn: 'root' })
export class TodoService {
  private readonly db = injectSynclane<Schema>();

  readonly todos$ = this.db.watchAll('todos', { index: 'createdAt' });
  readonly remaining$ = this.db
    .watchAll('todos', { filter: (todo) => !todo.done })
    .pipe(map(({ length }) => length));

  /** True once the backend has been out of reach for two seconds, so that a blip shows no warning. */
  readonly offline$ = this.db.status$.pipe(
    map(({ state }) => state === 'offline'),
    distinctUntilChanged(),
    switchMap((offline) => (offline ? timer(2000).pipe(map(() => true)) : of(false))),
  );

  add(title: string): Task<string> {
    return this.db.add('todos', { id: crypto.randomUUID(), title, done: false, createdAt: Date.now() });
  }

  toggle(id: string): Task<boolean> {
    return this.db.update('todos', id, (todo) => ({ ...todo, done: !todo.done }));
  }

  remove(id: string): Task<void> {
    return this.db.delete('todos', id);
  }
}
