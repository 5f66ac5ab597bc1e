import { keyText } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { BatchChange, BatchResult, Operation, WireKey } from '../../protocol/wire.js';
import { notFound, refusal, type Documents } from './documents.js';
import type { Call } from './faults.js';

/** A call, and how the backend answers it if no control interferes. */
export interface Step {
  call: Call;
  answer(): BatchResult;
}

/** What a request asks for. Nothing has happened yet. */
export type Route = { steps: Step[]; batch?: boolean } | BatchResult;

const OPERATIONS: Record<string, Operation | undefined> = { POST: 'add', PUT: 'put', DELETE: 'delete' };

function page(documents: Documents, store: string, params: URLSearchParams): BatchResult {
  const size = Number(params.get('size') ?? 100);
  if (!(size >= 1)) return refusal(400, 'invalid_size', '"size" must be a whole number from 1.');
  // No two writes share an `updatedAt`, so the id in a cursor decides nothing.
  const rows = documents.after(store, params.get('after')?.split(',')[0] ?? '');
  return { status: 200, body: { data: rows.slice(0, size), hasMore: rows.length > size } };
}

/** `path` is the part of the URL's path behind the base URL. */
export function route(
  documents: Documents,
  {
    method,
    headers,
    path,
    params,
    text,
  }: { method: string; headers: Headers; path: string; params: URLSearchParams; text: string },
): Route {
  let parts: string[];
  let body: unknown;
  try {
    parts = path.split('/').slice(1).map(decodeURIComponent);
    body = text ? JSON.parse(text) : undefined;
  } catch (error) {
    return refusal(400, 'malformed', String(error));
  }
  const [store, key] = parts as (string | undefined)[];

  function writeStep(input: unknown): Step {
    const change = (isFields(input) ? input : {}) as unknown as BatchChange;
    const held = documents.keyOf(change) as WireKey | undefined;
    const { operation, store, value } = change;
    return {
      call: { operation, store, key: held === undefined ? held : keyText(held), value, headers },
      answer: () => documents.write(input),
    };
  }

  if (path === '/_batch' && method === 'POST') {
    if (isFields(body) && Array.isArray(body.changes))
      return { steps: body.changes.map(writeStep), batch: true };
    return refusal(400, 'invalid_batch', 'The body must be an object with an array "changes".');
  }
  if (path === '/_live' && method === 'GET') {
    return { steps: [{ call: { operation: 'live', headers }, answer: () => ({ status: 200 }) }] };
  }
  const operation = OPERATIONS[method];
  if (!store || parts.length > 2 || !(operation || method === 'GET')) {
    return refusal(404, 'no_route', `No route for ${method} ${path}.`);
  }
  if (operation) {
    const idempotencyKey = headers.get('Idempotency-Key') ?? undefined;
    return { steps: [writeStep({ operation, store, key, value: body, idempotencyKey })] };
  }

  function read(): BatchResult {
    if (key === undefined) return page(documents, store!, params);
    const found = documents.find(store!, key);
    return found ? { status: 200, body: found.body } : notFound(store!, key);
  }
  return { steps: [{ call: { operation: 'fetch', store, key, headers }, answer: read }] };
}
