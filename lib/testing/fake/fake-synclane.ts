import type { DBSchema } from 'idb';
import { defer, of, type Observable } from 'rxjs';
import { createTask } from '../../service/task.js';
import { controls } from './controls.js';
import type { FakeStores } from './definitions.js';
import { documentMembers } from './documents.js';
import { fileControls, fileMembers } from './files.js';
import { FakeState } from './state.js';
import { syncMembers } from './sync.js';
import type { FakeAnswers, FakeSynclane } from './types.js';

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
 * const db = fakeSynclane<Schema>({ todos: { rows: [{ id: 'a', title: 'Buy milk' }] } });
 * m.cold('--x').subscribe(() => db.pull('todos', { id: 'b', title: 'Water plants' }));
 */
export function fakeSynclane<Schema extends DBSchema | unknown = unknown>(
  stores?: FakeStores<Schema>,
  answers?: FakeAnswers,
): FakeSynclane<Schema>;
export function fakeSynclane(stores: FakeStores = {}, answers: FakeAnswers = {}): FakeSynclane {
  const state = new FakeState(stores);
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
