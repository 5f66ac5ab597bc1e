import type { Subscription } from 'rxjs';
import type { Signals } from '../leader/signals.js';

/** The documents of which news has arrived since some moment, for which a page asked for then may be out of date. */
export interface News {
  has(documentId: string): boolean;
  stop(): void;
}

/** Collects news from now until `stop()`, or until `lifetime` ends. */
export function collectNews({ news$ }: Signals, lifetime?: Subscription): News {
  const ids = new Set<string>();
  const collecting = news$.subscribe((id) => ids.add(id));
  lifetime?.add(collecting);
  return { has: (id) => ids.has(id), stop: () => collecting.unsubscribe() };
}
