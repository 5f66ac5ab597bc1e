import { Observable, ReplaySubject, type Subscription } from 'rxjs';
import { commits$, touches } from '../db/commits.js';

/**
 * Runs a function after each commit to the named stores, in any tab, from construction until `close()`.
 * Subscribers share its results, starting with the latest. A failed run ends their subscriptions, not the query.
 *
 * @example
 * const count$ = new LiveQuery(['todos'], () => db.count('todos'));
 * count$.subscribe((count) => console.log(count));
 */
export class LiveQuery<T = unknown> extends Observable<T> {
  // Not `#` fields: they need helpers on older targets, and fail behind the proxies of reactive frameworks.
  private results = new ReplaySubject<T>(1);
  private hasResult = false;
  private running?: Promise<T | undefined>;
  private queued?: Promise<T | undefined>;
  private readonly listening: Subscription;

  constructor(
    storeNames: readonly string[],
    private readonly provider: () => T | PromiseLike<T>,
  ) {
    super((subscriber) => {
      this.results.subscribe(subscriber);
      if (!this.hasResult && !this.running && !subscriber.closed) void this.run();
    });
    this.listening = commits$.subscribe((commit) => {
      if (storeNames.some((name) => touches(commit, name))) void this.run();
    });
  }

  /**
   * Runs the function now, or after the run under way. Resolves to the result, or to `undefined` if the run fails
   * (subscribers get the error) or the query closes before its turn.
   */
  run(): Promise<T | undefined> {
    if (this.running) {
      this.queued ??= this.running.then(() => this.runQueued());
      return this.queued;
    }
    this.running = new Promise<T>((resolve) => resolve(this.provider())).then(
      (result) => this.publish(result),
      (error: unknown) => this.fail(error),
    );
    return this.running;
  }

  /** Stops following commits, and completes all subscriptions. */
  close(): void {
    this.listening.unsubscribe();
    this.results.complete();
  }

  private runQueued(): Promise<T | undefined> | undefined {
    this.queued = undefined;
    if (this.listening.closed) return undefined;
    // A subscriber may have started a run since, and that one is recent enough.
    return this.running ?? this.run();
  }

  private publish(result: T): T {
    this.running = undefined;
    this.hasResult = true;
    this.results.next(result);
    return result;
  }

  private fail(error: unknown): undefined {
    this.running = undefined;
    this.hasResult = false;
    if (this.listening.closed) return;
    const failed = this.results;
    this.results = new ReplaySubject(1);
    failed.error(error);
  }
}
