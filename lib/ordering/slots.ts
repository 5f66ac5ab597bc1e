import { from, Observable, type ObservableInput, type Subscriber, type Subscription } from 'rxjs';
import { MinHeap } from './min-heap.js';

/** What it means to run a job. */
export interface Runner<Job, Result> {
  work(job: Job): ObservableInput<Result>;
  /** Called once the work has completed, before its slot goes to another job. */
  done(job: Job): void;
}

/** Runs jobs, oldest first, `limit` at a time. They send their values and errors to `output`, and end with it. */
export class Slots<Job extends { order: number }, Result> {
  readonly #ready = new MinHeap<Job>();
  // A Subscription keeps its children in an array, and would search it for each one that ends.
  readonly #subscriptions = new Set<Subscription>();
  #running = 0;
  #isUpdating = false;

  constructor(
    private readonly limit: number,
    private readonly output: Subscriber<Result>,
    private readonly runner: Runner<Job, Result>,
  ) {
    output.add(() => this.#subscriptions.forEach((subscription) => subscription.unsubscribe()));
  }

  /** Adds a job that only the limit holds back. To be called inside `update` or `done`. */
  add(job: Job): void {
    this.#ready.push(job);
  }

  /** Runs `change`, then starts every job that has a slot. */
  update(change: () => void): void {
    // Only the outermost call starts jobs, so a synchronous backlog is a loop and not a recursion.
    if (this.#isUpdating) return change();
    this.#isUpdating = true;
    try {
      change();
      while (this.#canStart()) this.#start(this.#ready.pop()!);
    } catch (error) {
      this.output.error(error);
    }
    this.#isUpdating = false;
  }

  #canStart(): boolean {
    return this.#ready.size > 0 && this.#running < this.limit && !this.output.closed;
  }

  #start(job: Job): void {
    this.#running++;
    const work = this.runner.work(job);
    if (work instanceof Promise) this.#await(job, work);
    else if (!this.output.closed) this.#subscribe(job, work);
  }

  /** A promise cannot be cancelled, so it needs no subscription, which would cost more than the rest of an item. */
  #await(job: Job, work: Promise<Result>): void {
    work.then(
      (value) => {
        this.output.next(value);
        this.update(() => this.#finish(job));
      },
      (error: unknown) => this.output.error(error),
    );
  }

  #subscribe(job: Job, work: ObservableInput<Result>): void {
    let subscription: Subscription;
    new Observable<Result>((subscriber) => {
      // Known before the work starts, so that work that emits synchronously can be cancelled too.
      subscription = subscriber;
      this.#subscriptions.add(subscription);
      from(work).subscribe(subscriber);
    }).subscribe({
      next: (value) => this.output.next(value),
      error: (error) => this.output.error(error),
      complete: () =>
        this.update(() => {
          subscription.unsubscribe();
          this.#subscriptions.delete(subscription);
          this.#finish(job);
        }),
    });
  }

  #finish(job: Job): void {
    this.#running--;
    this.runner.done(job);
  }
}
