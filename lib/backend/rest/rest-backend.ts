import { defer, map } from 'rxjs';
import type { Backend, BackendContext, OutgoingChange } from '../backend.js';
import { checkOptions } from './check-options.js';
import type { RestOptions } from './options.js';
import { pullPage } from './pull.js';
import { pushChange } from './push.js';
import { lookupOf, readDocument } from './read-document.js';
import { referencesFor, storesOf, targetsOf, type Resource } from './resource.js';

/**
 * A backend for a CRUD API that knows nothing of sync: it assigns the ids, and has no versions, tombstones or cursor.
 * Throws a `TypeError` for a wrong option.
 *
 * @example
 * const backend = restBackend('/api', { references: { tasks: { projectId: 'projects' } } });
 * new SyncManager(db, backend, { conflict: 'merge' }).start();
 */
export function restBackend(url: string, options: RestOptions = {}): Backend {
  checkOptions(url, options);
  const { resources = {}, references = {} } = options;
  const storeOf = storesOf(url.replace(/\/+$/, ''), options);
  const resourceOf = (
    {
      storeName,
      keyPath,
      id,
      value,
      base,
    }: Pick<OutgoingChange, 'storeName' | 'keyPath' | 'id' | 'value' | 'base'>,
    context: BackendContext,
  ): Resource => ({
    ...storeOf(storeName),
    references: referencesFor(storeOf(storeName), context),
    keyPath: keyPath ?? 'id',
    id,
    fields: value ?? base,
    context,
  });

  return {
    assignsIds: true,
    unversioned: true,
    references: Object.fromEntries(Object.keys(references).map((name) => [name, targetsOf(storeOf(name))])),
    wantsIdempotencyKeys: [options, ...Object.values(resources)].some((each) => each.idempotencyHeader),
    markerOf: (storeName) => storeOf(storeName).marker,
    sendsPatches: (storeName) => storeOf(storeName).update !== 'PUT',
    pull: (request, context) => defer(() => pullPage(resourceOf(request, context), request)),
    push: (change, context) => defer(() => pushChange(resourceOf(change, context), change)),
    get: (request, context) =>
      defer(() => readDocument(resourceOf(request, context), request.id)).pipe(map(lookupOf)),
  };
}
