import type { Observer, Subscription } from 'rxjs';
import type { ServerTx } from '../options.js';
import type { LogEntry, SyncStorage } from '../storage/storage.js';
import { type Channel, localChannel, type ReleaseHold, sharedChannel } from './channel.js';

/** Gets a comment once it is sure to get every later write, and then events, several to a chunk. */
export type Reader = Observer<Uint8Array>;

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
  unsent: string;
}

const encoder = new TextEncoder();
const GREETING = encoder.encode(': connected\n\n');

/** JSON text has no raw line break, so no value can end its event early. */
const toEvent = ({ transaction }: LogEntry): string => `event: tx\ndata: ${JSON.stringify(transaction)}\n\n`;

/** A scope's events of one turn of the event loop are encoded once, and cost each reader one write. */
function flush(audience: Audience): void {
  if (!audience.unsent) return;
  const chunk = encoder.encode(audience.unsent);
  audience.unsent = '';
  for (const reader of audience.readers) reader.next(chunk);
}

export function createFeed(storage: SyncStorage, ordered: boolean): Feed {
  const audiences = new Map<string, Audience>();

  function start(audience: Audience): Subscription {
    return audience.channel.entries$.subscribe({
      next(entry) {
        if (entry) {
          if (!audience.unsent) setImmediate(flush, audience);
          audience.unsent += toEvent(entry);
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
        unsent: '',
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
