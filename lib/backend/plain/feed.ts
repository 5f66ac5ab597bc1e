import { createParser } from 'eventsource-parser';
import { catchError, defer, EMPTY, mergeMap, of, throwError, timeout, type Observable } from 'rxjs';
import { fromWireKey } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import { HEARTBEAT_INTERVAL, type LiveTransaction } from '../../protocol/wire.js';
import type { BackendContext, FeedEvent, ParamsByStore } from '../backend.js';
import { parseExactJson } from '../http/exact-json.js';
import { replyError } from '../http/outcomes.js';
import { readReply } from '../http/reply.js';
import { exchange } from '../http/request.js';
import { LONGEST_TIMEOUT } from '../http/until-silent.js';
import { offlineError, type SyncError } from '../sync-error.js';
import type { PlainSettings } from './options.js';
import { viewIn } from './view.js';

type Heard = FeedEvent | { type: 'sign-of-life' } | { type: 'refused'; error: SyncError };

function isTransaction(json: unknown): json is LiveTransaction {
  if (!isFields(json)) return false;
  const { key, patch, store, updatedAt } = json;
  const hasValidPatch = !patch || (isFields(patch) && isFields(patch.set) && Array.isArray(patch.unset));
  return (
    fromWireKey(key) !== undefined &&
    hasValidPatch &&
    typeof store === 'string' &&
    typeof updatedAt === 'string'
  );
}

function eventOf(data: string): FeedEvent {
  const transaction = parseExactJson(data);
  if (isTransaction(transaction)) return { type: 'transaction', transaction };
  return { type: 'unreadable', message: `GET /_live sent no valid transaction: ${data.slice(0, 100)}` };
}

async function listen(response: Response, emit: (heard: Heard) => void): Promise<Heard> {
  if (!response.ok || !response.headers.get('Content-Type')?.includes('event-stream')) {
    const reply = await readReply('GET /_live', response);
    const lacksRoute = response.ok || response.status === 404;
    const problem = lacksRoute ? 'is not a live feed: turn the live option off' : undefined;
    return { type: 'refused', error: replyError(reply, problem) };
  }
  emit({ type: 'open', ...viewIn(response) });
  const parser = createParser({
    onEvent({ event, data }) {
      if (event === 'tx') emit(eventOf(data));
    },
  });
  const reader = response.body!.getReader();
  const decoder = new TextDecoder('utf-8', { fatal: true });
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    emit({ type: 'sign-of-life' });
    parser.feed(decoder.decode(chunk.value, { stream: true }));
  }
  return { type: 'sign-of-life' };
}

/** Each store's parameters stand behind its name and a dot. */
function feedPathOf(params: ParamsByStore): string {
  const query = new URLSearchParams();
  for (const [storeName, ofStore] of Object.entries(params)) {
    for (const [name, values] of Object.entries(ofStore)) {
      for (const value of [values].flat()) query.append(`${storeName}.${name}`, value);
    }
  }
  return `${query}` ? `/_live?${query}` : '/_live';
}

/**
 * One connection to `GET /_live`. It errors if it cannot be opened. Once open, it completes however it ends, also
 * when the heartbeats stop: that is no failure until reconnecting fails too.
 */
export const connectFeed = (
  { baseUrl }: PlainSettings,
  params: ParamsByStore,
  context: BackendContext,
): Observable<FeedEvent> =>
  defer(() => {
    let opened = false;
    return exchange(context, { baseUrl, path: feedPathOf(params) }, listen).pipe(
      timeout({
        first: Math.min(context.requestTimeout, LONGEST_TIMEOUT),
        each: 3 * HEARTBEAT_INTERVAL,
        scheduler: context.scheduler,
        with: () => throwError(() => offlineError('GET /_live timed out')),
      }),
      mergeMap((heard) => {
        if (heard.type === 'refused') throw heard.error;
        opened = true;
        return heard.type === 'sign-of-life' ? EMPTY : of(heard);
      }),
      catchError((error: unknown) => (opened ? EMPTY : throwError(() => error))),
    );
  });
