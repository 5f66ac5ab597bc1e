import { from, Observable, type ObservableInput, type Subscriber, type Subscription } from 'rxjs';
import { MinHeap } from './min-heap.js';

/** What it means to run a job. */
export interface Runner<J, R> {
  work(job: J): ObservableInput<R>;
  /** Called once the work has completed, before its slot goes to another job. */
  done(job: J): void;
}

/** Runs jobs, oldest first, a limited number at a time. */
export interface Slots<J> {
  /** Adds a job that only the limit holds back. To be called inside `update` or `done`. */
  add(job: J): void;
  /** Runs `change`, then starts every job that has a slot. */
  update(change: () => void): void;
}

/** Slots whose jobs send their values and errors to `output`, and are cancelled with it. */
export function createSlots<J extends { order: number }, R>(
  limit: number,
  output: Subscriber<R>,
  { work, done }: Runner<J, R>,
): Slots<J> {
  const ready = new MinHeap<J>();
  // A Subscription keeps its children in an array, and would search it for each one that ends.
  const running = new Set<Subscription>();
  let updating = false;

  const start = (job: J): void => {
    let subscription: Subscription;
    new Observable<R>((subscriber) => {
      // Known before the work starts, so that work that emits synchronously can be cancelled too.
      running.add((subscription = subscriber));
      from(work(job)).subscribe(subscriber);
    }).subscribe({
      next: (value) => output.next(value),
      error: (error) => output.error(error),
      complete: () =>
        update(() => {
          subscription.unsubscribe();
          running.delete(subscription);
          done(job);
        }),
    });
  };

  // Only the outermost call starts jobs, so a synchronous backlog is a loop and not a recursion.
  const update = (change: () => void): void => {
    if (updating) return change();
    updating = true;
    try {
      change();
      while (ready.size && running.size < limit && !output.closed) start(ready.pop()!);
    } catch (error) {
      output.error(error);
    }
    updating = false;
  };

  output.add(() => running.forEach((subscription) => subscription.unsubscribe()));
  return { add: (job) => ready.push(job), update };
}
