// Applies other clients' writes as they happen. The cursor stays, so the next poll still brings whatever the feed lost.
import { concatMap, filter, first, ignoreElements, map, merge, NEVER, of, ReplaySubject } from 'rxjs';
import { Subject, switchMap, takeUntil, tap, window, type Observable } from 'rxjs';
import type { FeedEvent, Viewed } from '../../backend/backend.js';
import { concatMapByKey } from '../../ordering/concat-map-by-key.js';
import { RECORDS } from '../../outbox/records.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { stampOf } from '../../protocol/documents.js';
import { fromWireKey, textOf } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { LiveTransaction } from '../../protocol/wire.js';
import { noteAnswer } from '../documents/answers.js';
import { applyEvent } from '../documents/apply.js';
import { codecOf } from '../documents/codec.js';
import type { Syncer } from '../documents/identity.js';
import { groupCommit, type Write } from '../leader/leadership.js';
import { pollEndsOf } from '../leader/signals.js';
import { FEED } from '../status/reporter.js';
import { polling } from './polling.js';

/** A transaction, with its key in IndexedDB's form and the view of its connection. */
type Announced = Omit<LiveTransaction, 'key'> & Viewed & { key: IDBValidKey };

/** In order within a document, and in parallel across documents. */
export function followFeed(syncer: Syncer): Observable<unknown> {
  const { settings, report, signals, polledStores, givesCheckpoints, ended$ } = syncer;
  const write = groupCommit(syncer.write);

  // After a restore, a transaction could replace a copy that the backend has lost before a poll has listed it. So
  // where a backend tells of restores, each new connection's transactions wait for a poll of their store.
  const firstPolls = new Map<string, ReplaySubject<unknown>>();
  function awaitPolls(): void {
    for (const storeName of polledStores) {
      firstPolls.set(storeName, new ReplaySubject(1));
      const success$ = pollEndsOf(signals, storeName).pipe(first((step) => step === 'ended'));
      success$.pipe(takeUntil(ended$)).subscribe(firstPolls.get(storeName));
    }
  }
  const applyInTurn = (announced: Announced): Observable<unknown> =>
    ((givesCheckpoints.get(announced.store) && firstPolls.get(announced.store)) || of<unknown>('now')).pipe(
      concatMap(() => apply(syncer, write, announced).catch((error: unknown) => report.failed(error))),
    );

  function pollUnlessPatched({ store, key }: Announced): void {
    // The backend knows only the text of a listed key.
    const isHeldHere =
      settings.withoutKeyPath[store]?.some((listed) => textOf(listed) === textOf(key)) ?? true;
    if (!isPatched(syncer, store) && isHeldHere) signals.pollWanted$.next(store);
  }

  return transactions(syncer, awaitPolls).pipe(
    map((transaction): Announced => ({ ...transaction, key: fromWireKey(transaction.key)! })),
    tap(pollUnlessPatched),
    filter(({ store }) => polledStores.includes(store) && isPatched(syncer, store)),
    // A resync drops what still waits in the lanes.
    window(signals.resyncAsked$),
    switchMap(concatMapByKey(({ store, key }: Announced) => documentId(store, key), applyInTurn)),
  );
}

/** Connects again and again, and emits every transaction. */
function transactions(
  { backend, settings, report, signals, polledStores }: Syncer,
  onOpen: () => void,
): Observable<LiveTransaction & Viewed> {
  const { backoff, scheduler } = settings;
  const transactions$ = new Subject<LiveTransaction & Viewed>();
  let view: string | undefined;

  function hear(event: FeedEvent): void {
    if (event.type === 'transaction') return transactions$.next({ ...event.transaction, view });
    if (event.type === 'unreadable') return report.failed(new Error(event.message));
    view = event.view;
    onOpen();
    report.event({ type: 'connected' });
    // For what happened while the feed was closed.
    signals.pollWanted$.next(undefined);
    if (report.passed(FEED).backendIsBack) signals.wake$.next();
  }

  const timing = { interval: () => backoff(1), backoff, trigger$: NEVER, wake$: signals.wake$, scheduler };
  const connecting$ = polling(
    backend.feed(polledStores).pipe(tap(hear), takeUntil(signals.resyncAsked$)),
    timing,
  ).pipe(
    tap((step) => {
      if (typeof step === 'object') report.failed(step.error, FEED);
    }),
    ignoreElements(),
  );
  return merge(transactions$, connecting$);
}

/** Whether a store's rows can follow the feed's patches. If not, a transaction starts a poll instead. */
function isPatched({ settings, identity }: Syncer, storeName: string): boolean {
  const { params, decode, dates } = settings.storeOf(storeName);
  // A listed key's value may have no fields, and only the backend knows what `params` select.
  if (settings.withoutKeyPath[storeName] || params) return false;
  // A row must be the backend's JSON, with its exact stamp.
  return !decode && !dates.includes('updatedAt') && !identity.keepsIds && settings.versions.areShared;
}

/** After a gap, it fetches the whole document. */
async function apply(syncer: Syncer, write: Write, announced: Announced): Promise<void> {
  const { store: storeName, key } = announced;
  if ((await write([storeName], (tx) => store(syncer, tx, announced))) !== 'gap') return;
  if (!syncer.settings.backend.get) return syncer.signals.pollWanted$.next(storeName);

  syncer.report.event({ type: 'refetched', storeName, key });
  const { document } = await syncer.backend.get(storeName, key);
  // If it is gone by now, its delete is still to come.
  if (!isFields(document)) return;
  const whole = {
    operation: 'add',
    updatedAt: stampOf(document),
    patch: { set: document, unset: [] as string[] },
  } as const;
  await write([storeName], (tx) => store(syncer, tx, { ...announced, ...whole }));
}

async function store(
  syncer: Syncer,
  tx: OutboxTransaction,
  transaction: Announced,
): Promise<string | undefined> {
  const { store: storeName, key, updatedAt: stamp, view } = transaction;
  const document = { storeName, key };
  const [cursor, computed] = await Promise.all([
    RECORDS.cursor.get(tx, storeName),
    RECORDS.computed.get(tx, storeName),
  ]);
  if (computed !== undefined) return undefined;
  const { decode } = codecOf(syncer, document);
  const { feed } = await applyEvent(syncer, tx, document, {
    is: 'announced',
    transaction,
    cursorStamp: stampOf(cursor),
    decode,
  });
  if (feed === 'applied') {
    syncer.signals.updated$.next(documentId(storeName, key));
    await noteAnswer(syncer, tx, storeName, { stamp, view });
  }
  return feed;
}
