import { exactIn } from '../../protocol/exact-numbers.js';
import { keyText } from '../../protocol/keys.js';
import { versionInQuery } from '../../protocol/read-change.js';
import { answerOf, invalidBatch, notFound, Refusal } from '../../protocol/refusal.js';
import { heldKey } from '../../protocol/store-keys.js';
import { isFields } from '../../protocol/values.js';
import type { BatchChange, BatchResult, Operation, WireKey } from '../../protocol/wire.js';
import { type Documents, resultOf } from './documents.js';
import type { Call } from './faults.js';

/** A request whose body has been read. */
export interface Incoming {
  method: string;
  headers: Headers;
  /** The part of the URL's path behind the base URL. */
  path: string;
  params: URLSearchParams;
  bytes: Uint8Array;
  text: string;
}

/** A call, and how the backend answers it if no control interferes. */
export interface Step {
  call: Call;
  answer(): BatchResult;
}

/** What a request asks for. Nothing has happened yet. */
export type Route =
  { kind: 'single' | 'batch' | 'feed'; steps: Step[] } | { kind: 'refused'; result: BatchResult };

const OPERATIONS: Record<string, Operation | undefined> = { POST: 'add', PUT: 'put', DELETE: 'delete' };

export const resultOfRefusal = (refusal: Refusal): BatchResult => resultOf(answerOf(refusal));

export const refused = (refusal: Refusal): Route => ({ kind: 'refused', result: resultOfRefusal(refusal) });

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

/** Finds what a request asks for. */
export function route(documents: Documents, request: Incoming): Route {
  const { method, headers, path, params, text } = request;
  let segments: string[];
  let body: unknown;
  try {
    segments = path.split('/').slice(1).map(decodeURIComponent);
    body = text ? JSON.parse(text) : undefined;
  } catch (error) {
    return refused(new Refusal(400, 'malformed', String(error)));
  }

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
    return refused(new Refusal(404, 'no_route', `No route for ${method} ${path}.`));
  }
  if (!operation) return { kind: 'single', steps: [readStep(documents, request, store, key)] };

  const idempotencyKey = headers.get('Idempotency-Key') ?? undefined;
  const change = { operation, store, key, value: body, version: versionInQuery(params), idempotencyKey };
  return { kind: 'single', steps: [writeStep(documents, request, change)] };
}
