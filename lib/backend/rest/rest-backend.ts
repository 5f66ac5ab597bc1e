import { defer, map } from 'rxjs';
import type { KeyPath } from '../../protocol/keys.js';
import type { Backend, BackendContext } from '../backend.js';
import { checkOptions } from './check-options.js';
import { createFingerprinter } from './fingerprint.js';
import { optionsOf, type RestOptions } from './options.js';
import { pullPage } from './pull.js';
import { pushChange } from './push.js';
import { lookupOf, readDocument } from './read-document.js';
import type { Resource } from './resource.js';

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
  const baseUrl = url.replace(/\/+$/, '');
  const fingerprintOf = createFingerprinter();
  const resourceOf = (
    { storeName, keyPath }: { storeName: string; keyPath: KeyPath | null },
    context: BackendContext,
  ): Resource => ({
    ...optionsOf(options, storeName),
    baseUrl,
    storeName,
    keyPath: keyPath ?? 'id',
    context,
  });

  return {
    assignsIds: true,
    unversioned: true,
    references: options.references,
    sendsPatches: (storeName) => optionsOf(options, storeName).update !== 'PUT',
    pull: (request, context) => defer(() => pullPage(resourceOf(request, context), request, fingerprintOf)),
    push: (change, context) => defer(() => pushChange(resourceOf(change, context), change)),
    get: (request, context) =>
      defer(() => readDocument(resourceOf(request, context), request.id)).pipe(map(lookupOf)),
  };
}
