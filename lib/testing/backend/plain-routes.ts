import { exactIn } from '../../protocol/exact-numbers.js';
import { keyText } from '../../protocol/keys.js';
import { versionInQuery } from '../../protocol/read-change.js';
import { invalidBatch, notFound, Refusal } from '../../protocol/refusal.js';
import { heldKey } from '../../protocol/store-keys.js';
import { isFields } from '../../protocol/values.js';
import type { BatchChange, BatchResult, Operation, WireKey } from '../../protocol/wire.js';
import { type Documents, resultOf } from './documents.js';
import {
  noRoute,
  refused,
  resultOfRefusal,
  routeParsed,
  type Incoming,
  type Route,
  type Step,
} from './route.js';

const OPERATIONS: Record<string, Operation | undefined> = { POST: 'add', PUT: 'put', DELETE: 'delete' };

function readPage(documents: Documents, store: string, params: URLSearchParams): BatchResult {
  const size = Number(params.get('size') ?? 100);
  if (!(size >= 1)) {
    return resultOfRefusal(new Refusal(400, 'invalid_size', '"size" must be a whole number from 1.'));
  }
  // No two writes share an `updatedAt`, so the id in a cursor decides nothing.
  const rows = documents.after(store, params.get('after')?.split(',')[0] ?? '', size + 1);
  return { status: 200, body: { data: rows.slice(0, size), hasMore: rows.length > size } };
}

function readDocument(documents: Documents, store: string, key: string): BatchResult {
  const found = documents.find(store, key);
  return found ? resultOf({ status: 200, body: found.body }) : resultOfRefusal(notFound(store, key));
}

function readStep(documents: Documents, { headers, params }: Incoming, store: string, key?: string): Step {
  return {
    call: { operation: 'fetch', store, key, headers },
    answer: () =>
      key === undefined ? readPage(documents, store, params) : readDocument(documents, store, key),
  };
}

/** `input` has the form of a batch's entry. It is checked only when it is answered. */
function writeStep(documents: Documents, { headers, text }: Incoming, input: unknown): Step {
  const { operation, store, key: givenKey, value } = (isFields(input) ? input : {}) as unknown as BatchChange;
  const key = (heldKey(value, documents.keyPaths(store)) ?? givenKey) as WireKey | undefined;
  return {
    call: { operation, store, key: key === undefined ? undefined : keyText(key), value, headers },
    answer: () => documents.write(input, exactIn(text)),
  };
}

function routeOf(documents: Documents, request: Incoming, segments: string[], body: unknown): Route {
  const { method, headers, path, params } = request;

  if (path === '/_batch' && method === 'POST') {
    if (!isFields(body) || !Array.isArray(body.changes)) return refused(invalidBatch());
    return { kind: 'batch', steps: body.changes.map((change) => writeStep(documents, request, change)) };
  }
  if (path === '/_live' && method === 'GET') {
    return {
      kind: 'feed',
      steps: [{ call: { operation: 'live', headers }, answer: () => ({ status: 200 }) }],
    };
  }

  const [store, key] = segments as (string | undefined)[];
  const operation = OPERATIONS[method];
  if (!store || segments.length > 2 || (!operation && method !== 'GET')) {
    return noRoute(request);
  }
  if (!operation) return { kind: 'single', steps: [readStep(documents, request, store, key)] };

  const idempotencyKey = headers.get('Idempotency-Key') ?? undefined;
  const change = { operation, store, key, value: body, version: versionInQuery(params), idempotencyKey };
  return { kind: 'single', steps: [writeStep(documents, request, change)] };
}

/** Finds what a request of the plain protocol asks for. */
export const routePlain = (documents: Documents, request: Incoming): Route =>
  routeParsed(request.path, request.text, (segments, body) => routeOf(documents, request, segments, body));
