import { NEVER, timer, type Observable, type SchedulerLike } from 'rxjs';

/** `timer`, but for waits that overflow the platform's timers (24 days), which would fire at once. */
export const wait = (ms: number, scheduler: SchedulerLike): Observable<unknown> =>
  ms >= 2 ** 31 ? NEVER : timer(ms, scheduler);
