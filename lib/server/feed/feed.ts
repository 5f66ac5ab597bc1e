import type { Observer, Subscription } from 'rxjs';
import { eventTextOf } from '../../protocol/live-events.js';
import type { ServerTx } from '../options.js';
import type { LogEntry, SyncStorage } from '../storage/storage.js';
import { type Channel, localChannel, type ReleaseHold, sharedChannel } from './channel.js';
import { type Sight, transactionIn } from './sight.js';

/** Gets a comment once it is sure to get every later write, and then events, several to a chunk. */
export interface Reader extends Observer<Uint8Array> {
  sight: Sight;
}

/** Carries transactions to the readers of their scope. A scope without readers costs nothing. */
export interface Feed {
  /** Returns the function that removes the reader. */
  join(scope: string, reader: Reader): () => void;
  readersOf(scope: string): number;
  hold(scope: string, txes: ServerTx[]): ReleaseHold;
  publish(scope: string, entries: LogEntry[]): void;
  /** Sends what is due, and completes all readers. */
  close(): void;
}

interface Audience {
  channel: Channel;
  subscription?: Subscription;
  readers: Set<Reader>;
  started: boolean;
  unsent: LogEntry[];
}

const encoder = new TextEncoder();
const GREETING = encoder.encode(': connected\n\n');

function encodeFor(sight: Sight, entries: LogEntry[]): Uint8Array {
  let events = '';
  for (const entry of entries) {
    const transaction = transactionIn(sight.viewIn(entry.transaction.store), entry);
    if (transaction) events += eventTextOf(transaction);
  }
  return encoder.encode(events);
}

/** A scope's events of one turn of the event loop are encoded once for each sight, and cost each reader one write. */
function flush(audience: Audience): void {
  const entries = audience.unsent.splice(0);
  const chunks = new Map<string, Uint8Array>();
  for (const reader of audience.readers) {
    const chunk = chunks.get(reader.sight.id) ?? encodeFor(reader.sight, entries);
    chunks.set(reader.sight.id, chunk);
    if (chunk.length) reader.next(chunk);
  }
}

export function createFeed(storage: SyncStorage, ordered: boolean): Feed {
  const audiences = new Map<string, Audience>();

  function start(audience: Audience): Subscription {
    return audience.channel.entries$.subscribe({
      next(entry) {
        if (entry) {
          if (!audience.unsent.length) setImmediate(flush, audience);
          audience.unsent.push(entry);
          return;
        }
        audience.started = true;
        for (const reader of audience.readers) reader.next(GREETING);
      },
      error(error: unknown) {
        flush(audience);
        for (const reader of audience.readers) reader.error(error);
      },
    });
  }

  return {
    join(scope, reader) {
      const audience: Audience = audiences.get(scope) ?? {
        channel: storage.follow ? sharedChannel(storage.follow(scope), ordered) : localChannel(),
        readers: new Set(),
        started: false,
        unsent: [],
      };
      audiences.set(scope, audience);
      audience.readers.add(reader);
      if (audience.started) reader.next(GREETING);
      audience.subscription ??= start(audience);
      return () => {
        if (!audience.readers.delete(reader) || audience.readers.size) return;
        audience.subscription?.unsubscribe();
        audiences.delete(scope);
      };
    },
    readersOf: (scope) => audiences.get(scope)?.readers.size ?? 0,
    hold: (scope, txes) =>
      audiences.get(scope)?.channel.hold(txes.map(({ _id }) => _id)) ?? (() => undefined),
    publish: (scope, entries) => audiences.get(scope)?.channel.publish(entries),
    close() {
      for (const audience of audiences.values()) {
        flush(audience);
        for (const reader of audience.readers) reader.complete();
      }
    },
  };
}
