import { defer, firstValueFrom, takeUntil, throwIfEmpty, type Observable, type ObservableInput } from 'rxjs';
import type { BackendContext, FeedEvent, Lookup, OutgoingChange } from '../../backend/backend.js';
import type { PulledPage, PullRequest, PushResult, Setback } from '../../backend/backend.js';
import { errorOf, isSetback } from '../../backend/sync-error.js';
import type { KeyPath } from '../../protocol/keys.js';
import type { Settings } from '../options/settings.js';

/** What a request for a page says of how far the device has come. */
export type Position = Pick<PullRequest, 'cursor' | 'checkpoint' | 'seen'>;

/** A backend's methods as promises. They reject when the leadership ends, which also cancels their requests. */
export interface BackendCalls {
  pull(storeName: string, position: Position): Promise<PulledPage>;
  get(storeName: string, id: IDBValidKey): Promise<Lookup>;
  /** One request: a batch, or without that option a single change. */
  push(changes: OutgoingChange[]): Promise<PushResult[]>;
  feed(storeNames: string[]): Observable<FeedEvent>;
}

function unlessSetback<T extends object>(answer: T | Setback): T {
  if (isSetback(answer)) throw errorOf(answer);
  return answer;
}

/** `onAnswer` is called whenever the backend has answered with anything but a setback. */
export function callsTo(
  settings: Settings,
  idPathOf: (storeName: string) => KeyPath,
  ended$: Observable<void>,
  onAnswer: () => void,
): BackendCalls {
  const { backend, fetchOptions, fetch, requestTimeout, scheduler } = settings;
  const context: BackendContext = { fetchOptions, fetch, requestTimeout, scheduler };

  async function call<T extends object>(method: string, invoke: () => ObservableInput<T>): Promise<T> {
    const noAnswer = (): Error => new TypeError(`The backend's ${method}() gave no answer`);
    const answer = await firstValueFrom(defer(invoke).pipe(throwIfEmpty(noAnswer), takeUntil(ended$)));
    if (!answer) throw noAnswer();
    if (![answer].flat().every((each) => isSetback(each as object))) onAnswer();
    return answer;
  }

  return {
    async pull(storeName, position) {
      const request = {
        storeName,
        keyPath: idPathOf(storeName),
        params: settings.storeOf(storeName).params,
        ...position,
      };
      const page = unlessSetback(await call('pull', () => backend.pull(request, context)));
      if (!Array.isArray(page.documents))
        throw new TypeError(`The backend's pull() gave no "documents" array`);
      return page;
    },
    async get(storeName, id) {
      if (!backend.get)
        throw new TypeError(`The backend needs get() to fetch one document of "${storeName}"`);
      return unlessSetback(
        await call('get', () => backend.get!({ storeName, keyPath: idPathOf(storeName), id }, context)),
      );
    },
    async push(changes) {
      if (!settings.batch) return [await call('push', () => backend.push(changes[0], context))];
      const results = await call('pushBatch', () => backend.pushBatch!(changes, context));
      if (results.length !== changes.length)
        throw new TypeError("The backend's pushBatch() must give a result for each change");
      return results;
    },
    feed(storeNames) {
      const entries = storeNames.map((name) => [name, settings.storeOf(name).params]);
      return defer(() => backend.feed!(context, Object.fromEntries(entries.filter(([, params]) => params))));
    },
  };
}
