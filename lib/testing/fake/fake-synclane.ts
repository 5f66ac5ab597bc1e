import type { DBSchema } from 'idb';
import { defer, of, type Observable } from 'rxjs';
import type { Stores } from '../../service/stores/store.js';
import { createTask } from '../../service/task.js';
import { controls } from './controls.js';
import { definitionsOf, type Definitions, type FakeRows, type FakeStores } from './definitions.js';
import { documentMembers } from './documents.js';
import { fileControls, fileMembers } from './files.js';
import { FakeState } from './state.js';
import { syncMembers } from './sync.js';
import type { FakeAnswers, FakeSynclane, FakeSynclaneOf } from './types.js';

function answer<T>(answers: FakeAnswers, method: keyof FakeAnswers, work: unknown): Observable<T> {
  const answer$ = answers[method]?.(work);
  if (!answer$) {
    throw new Error(`${method}() needs an answer: fakeSynclane(stores, { ${method}: () => of(…) })`);
  }
  return answer$ as Observable<T>;
}

/**
 * A stand-in for the service of `createSynclane` and `provideSynclane`. Queries emit and writes end at once,
 * so it runs in virtual time. Changes stay pending until the test acknowledges or rejects them.
 *
 * @example
 * const db = fakeSynclane(stores, { rows: { todos: [{ id: 'a', title: 'Buy milk' }] } });
 * m.cold('--x').subscribe(() => db.pull('todos', { id: 'b', title: 'Water plants' }));
 */
export function fakeSynclane<S extends Stores>(
  stores: keyof S extends never ? never : S,
  options?: FakeAnswers & { rows?: FakeRows<NoInfer<S>> },
): FakeSynclaneOf<S>;
/** The same with a `DBSchema`, and with the stores that a test needs in place of the declared ones. */
export function fakeSynclane<Schema extends DBSchema | unknown = unknown>(
  stores?: FakeStores<Schema>,
  answers?: FakeAnswers,
): FakeSynclane<Schema>;
export function fakeSynclane(stores: object = {}, options: object = {}): unknown {
  const { rows, ...answers } = options as FakeAnswers & { rows?: FakeRows<Stores> };
  return fakeOf(definitionsOf(stores as FakeStores | Stores, rows), answers);
}

function fakeOf(definitions: Definitions, answers: FakeAnswers): FakeSynclane {
  const state = new FakeState(definitions);
  const { life } = state;
  return {
    ...documentMembers(state),
    ...syncMembers(state),
    ...controls(state),
    ...fileControls(state),
    files: fileMembers(state),
    liveQuery: <T>(query: unknown) => life.during(defer(() => answer<T>(answers, 'liveQuery', query))),
    run: <T>(work: unknown) => life.task(() => answer<T>(answers, 'run', work)),
    reset: () => life.now(() => state.reset()),
    close() {
      life.close();
      return createTask(of(undefined));
    },
    get outbox() {
      return state.device.outbox.pending().map(({ id: _id, ...change }) => change);
    },
  };
}
