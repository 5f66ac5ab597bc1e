import { map } from 'rxjs';
import type { Backend } from '../backend.js';
import { request } from '../http/request.js';
import { pushBatch } from './batches.js';
import { connectFeed } from './feed.js';
import type { PlainOptions, PlainSettings } from './options.js';
import { pullPage } from './pages.js';
import { pathOf } from './paths.js';
import { lookupOf } from './replies.js';
import { pushChange } from './writes.js';

/** The backend that a URL stands for: one that keeps the plain protocol, and perhaps its extensions. */
export function plainBackend(url: string, options: PlainOptions): Backend {
  const baseUrl = url.replace(/\/+$/, '');
  const settings: PlainSettings = { ...options, baseUrl };
  return {
    pull: (page, context) => pullPage(settings, page, context),
    push: (change, context) => pushChange(settings, change, context),
    get: ({ storeName, id }, context) =>
      request(context, { baseUrl, path: pathOf(settings, 'fetch', storeName, id) }).pipe(
        map((reply) => lookupOf(reply, storeName)),
      ),
    pushBatch: (changes, context) => pushBatch(settings, changes, context),
    feed: (context, params) => connectFeed(settings, params, context),
  };
}
