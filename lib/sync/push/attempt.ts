import type { Observable } from 'rxjs';
import { askApp } from './ask-app.js';
import { carryOut } from './carry-out.js';
import { decide, healthOf } from './decide.js';
import { asCheckIfNeeded } from './existence-check.js';
import type { Outcome } from './lanes.js';
import { prepare } from './prepare.js';
import { orBackOff, type Attempt, type Pusher, type Tracked } from './pusher.js';
import { read } from './read.js';
import { send } from './send.js';

/** One try at pushing a change: read it, send it, decide what the answer means, and store what follows from that. */
export const attempt = (pusher: Pusher, entry: Tracked, overtaking: boolean): Observable<Outcome> =>
  orBackOff(pusher, entry, async (): Promise<Outcome> => {
    const isRecalled = pusher.readAhead.watch();
    const stored = await read(pusher, entry.order);
    if (!stored) return { next: 'done' };
    const change = asCheckIfNeeded(pusher, entry, stored);
    const current: Attempt = { pusher, entry, change, overtaking, isRecalled, polledFor: entry.polledFor };
    entry.polledFor = undefined;

    const prepared = await prepare(current);
    if (prepared.is !== 'ready') return carryOut(current, prepared);

    const result = await send(current, prepared.outgoing);
    if (!result) return { next: 'requeue' };
    const answered: Attempt = { ...current, view: 'view' in result ? result.view : undefined };
    const verdict = decide(answered, result);
    const outcome = (await askApp(answered, result, verdict)) ?? (await carryOut(answered, verdict));
    return { ...outcome, ...healthOf(result, verdict) };
  });
