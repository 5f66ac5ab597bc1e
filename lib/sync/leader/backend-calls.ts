import { defer, firstValueFrom, takeUntil, throwIfEmpty, type Observable, type ObservableInput } from 'rxjs';
import type { BackendContext, FeedEvent, Lookup, OutgoingChange } from '../../backend/backend.js';
import type { PulledPage, PullRequest, PushResult, Setback } from '../../backend/backend.js';
import { untilSilent } from '../../backend/http/until-silent.js';
import { inSession, mayBeForAGuest, SIGNED_OUT } from '../../backend/sessions.js';
import { errorOf, isSetback } from '../../backend/sync-error.js';
import type { KeyPath } from '../../protocol/keys.js';
import type { Settings } from '../options/settings.js';

/** What a request for a page says of how far the device has come. */
export type Position = Pick<PullRequest, 'cursor' | 'checkpoint' | 'seen'>;

/** A backend's methods as promises. They reject when the leadership ends, which also cancels their requests. */
export interface BackendCalls {
  pull(storeName: string, position: Position): Promise<PulledPage>;
  get(storeName: string, id: IDBValidKey): Promise<Lookup>;
  /** One request: a batch, or without that option a single change. It gets `patience` times the usual time. */
  push(changes: OutgoingChange[], patience: number): Promise<PushResult[]>;
  /** Comes before anything follows from a document not being listed or found. Rejects if the app says that nobody is signed in. */
  checkSignedIn(): Promise<void>;
  feed(storeNames: string[]): Observable<FeedEvent>;
}

/** `onAnswer` is called whenever the backend has answered with anything but a setback. */
export function callsTo(
  settings: Settings,
  idPathOf: (storeName: string) => KeyPath,
  ended$: Observable<void>,
  onAnswer: () => void,
): BackendCalls {
  const { backend, fetchOptions, fetch, isUnauthorized, isSignedIn, requestTimeout, scheduler } = settings;
  const context: BackendContext = {
    references: settings.references,
    fetchOptions,
    fetch,
    isUnauthorized,
    requestTimeout,
    scheduler,
  };

  async function call<T extends object>(method: string, invoke: () => ObservableInput<T>): Promise<T> {
    const noAnswer = (): Error => new TypeError(`The backend's ${method}() gave no answer`);
    const answer = await firstValueFrom(defer(invoke).pipe(throwIfEmpty(noAnswer), takeUntil(ended$)));
    if (!answer) throw noAnswer();
    if (![answer].flat().every((each) => isSetback(each as object))) onAnswer();
    return answer;
  }

  function unlessSetback<T extends object>(answer: T | Setback): T {
    if (isSetback(answer)) throw errorOf(inSession(context, answer));
    return answer;
  }

  async function isSignedOut(): Promise<boolean> {
    if (!isSignedIn) return false;
    const answer$ = defer(async () => isSignedIn()).pipe(
      untilSilent(context, 'isSignedIn()'),
      takeUntil(ended$),
    );
    return !(await firstValueFrom(answer$));
  }

  async function send(changes: OutgoingChange[], given: BackendContext): Promise<PushResult[]> {
    if (!settings.batch) return [await call('push', () => backend.push(changes[0], given))];
    const results = await call('pushBatch', () => backend.pushBatch!(changes, given));
    if (results.length !== changes.length)
      throw new TypeError("The backend's pushBatch() must give a result for each change");
    return results;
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
    async push(changes, patience) {
      const answers = await send(changes, { ...context, requestTimeout: requestTimeout * patience });
      const results = answers.map((answer) => inSession(context, answer));
      if (!results.some(mayBeForAGuest) || !(await isSignedOut())) return results;
      return results.map((result) => (mayBeForAGuest(result) ? SIGNED_OUT : result));
    },
    async checkSignedIn() {
      if (await isSignedOut()) throw errorOf(SIGNED_OUT);
    },
    feed(storeNames) {
      const entries = storeNames.map((name) => [name, settings.storeOf(name).params]);
      return defer(() => backend.feed!(context, Object.fromEntries(entries.filter(([, params]) => params))));
    },
  };
}
