import { diff } from '../../protocol/patch.js';
import { type LiveTransaction, TOMBSTONE } from '../../protocol/wire.js';
import { narrow, sees, type View, viewId } from '../access/realms.js';
import type { LogEntry } from '../storage/storage.js';

/** What one reader of the feed sees. */
export interface Sight {
  /** Readers with the same id get the same events. */
  id: string;
  viewIn(store: string): View;
}

const PER_STORE = '.realm';

/** The parameter `realm` narrows the caller's view in all stores, and `<store>.realm` takes its place in one. */
export function sightOf(view: View, params: URLSearchParams): Sight {
  const general = narrow(view, params.getAll('realm'));
  const byStore = new Map<string, View>();
  for (const name of new Set(params.keys())) {
    if (name.endsWith(PER_STORE))
      byStore.set(name.slice(0, -PER_STORE.length), narrow(view, params.getAll(name)));
  }
  return {
    id: JSON.stringify([viewId(general), ...[...byStore].map(([store, view]) => [store, viewId(view)])]),
    viewIn: (store) => byStore.get(store) ?? general,
  };
}

/** A write as a view shows it, if at all. A document that enters is created, and one that leaves is deleted. */
export function transactionIn(
  view: View,
  { transaction, realm, moved }: LogEntry,
): LiveTransaction | undefined {
  const seesIt = sees(view, realm);
  if (!moved || sees(view, moved.from) === seesIt) return seesIt ? transaction : undefined;

  // The patch would tell of the copy that is out of view.
  const { store, key, version, updatedAt } = transaction;
  if (!seesIt) return { store, key, operation: 'delete', version: TOMBSTONE, updatedAt };
  return {
    store,
    key,
    operation: 'add',
    version,
    updatedAt,
    patch: moved.document && diff({}, moved.document),
  };
}
