import { Refusal } from '../../../protocol/refusal.js';
import { isFields } from '../../../protocol/values.js';
import type { BatchResult, Fields } from '../../../protocol/wire.js';
import type { Call } from '../faults.js';
import { noRoute, refused, routeParsed, type Incoming, type Route } from '../route.js';
import type { Admission } from './admission.js';
import type { Tables } from './tables.js';

/** A request about a store or, with `id`, about one document. */
interface Target extends Incoming {
  store: string;
  id: string;
  body: Fields;
  isGuest: boolean;
}

type Handler = (tables: Tables, target: Target) => BatchResult;

const failure = (status: number, message: string): BatchResult => ({ status, body: { message } });

/** A query parameter selects by the field of its name, in the documents that have one. */
function isSelected(document: Fields, params: URLSearchParams): boolean {
  const filters = [...params.keys()].filter((name) => name !== 'page' && Object.hasOwn(document, name));
  return filters.every((name) => params.getAll(name).includes(String(document[name])));
}

const list: Handler = (tables, { store, params, isGuest }) => {
  const { pageSize, summaries } = tables.options;
  const rows = (isGuest ? [] : tables.getAll(store))
    .filter((document) => isSelected(document, params))
    .map((document) => (summaries ? tables.partOf(store, document, summaries) : document));
  if (!pageSize) return { status: 200, body: rows };

  const page = Number(params.get('page') ?? 1);
  if (!Number.isInteger(page) || page < 1) return failure(400, '"page" must be a whole number from 1.');
  const query = new URLSearchParams(params);
  query.set('page', `${page + 1}`);
  const end = page * pageSize;
  const next = end < rows.length ? `?${query}` : null;
  return { status: 200, body: { count: rows.length, next, results: rows.slice(end - pageSize, end) } };
};

function replyTo(tables: Tables, { store, body }: Target, stored: Fields): Fields {
  const { replies, recast } = tables.options;
  const isRecast = ([name, sent]: [string, unknown]): boolean =>
    typeof sent === 'boolean' || (typeof sent === 'string' && sent.trim() === stored[name]);
  const shown = recast ? { ...stored, ...Object.fromEntries(Object.entries(body).filter(isRecast)) } : stored;
  return replies === 'partial' ? tables.partOf(store, shown, Object.keys(body)) : shown;
}

const create: Handler = (tables, target) => {
  const { store, body, isGuest } = target;
  if (isGuest) return failure(403, 'A guest cannot create documents.');
  const id = tables.idOf(store, body);
  if (id !== undefined && tables.get(store, id)) return failure(409, 'That id is taken.');
  return { status: 201, body: replyTo(tables, target, tables.put(store, body)) };
};

const read: Handler = (tables, { store, id }) => ({ status: 200, body: tables.get(store, id) });

const update: Handler = (tables, target) => {
  const { store, id, body, method } = target;
  const current = tables.get(store, id)!;
  const { lockField } = tables.options;
  if (lockField && lockField in body && body[lockField] !== current[lockField]) {
    return failure(409, 'The document has changed.');
  }
  const stored = tables.put(store, method === 'PUT' ? body : { ...current, ...body }, id);
  return { status: 200, body: replyTo(tables, target, stored) };
};

const remove: Handler = (tables, { store, id }) => {
  tables.delete(store, id);
  return { status: 204 };
};

const ROUTES: Record<string, [Call['operation'], Handler] | undefined> = {
  'GET /store': ['fetch', list],
  'POST /store': ['add', create],
  'GET /store/id': ['fetch', read],
  'PATCH /store/id': ['put', update],
  'PUT /store/id': ['put', update],
  'DELETE /store/id': ['delete', remove],
};

function routeOf(
  tables: Tables,
  admission: Admission,
  request: Incoming,
  segments: string[],
  body: unknown,
): Route {
  const { method, headers } = request;
  const [store, id] = segments;
  const route = ROUTES[`${method} /store${id ? '/id' : ''}`];
  if (!route || !store || segments.length > 2) return noRoute(request);
  const [operation, handle] = route;
  if ((operation === 'add' || operation === 'put') && !isFields(body)) {
    return refused(new Refusal(400, 'malformed', 'The body must be a JSON object.'));
  }

  function answer(): BatchResult {
    const refusal = admission.refusal();
    if (refusal) return refusal;
    const isGuest = admission.expiry === 'guest';
    if (id && (isGuest || !tables.get(store, id)))
      return failure(404, `Store "${store}" has no document "${id}".`);
    return handle(tables, { ...request, store, id, body: body as Fields, isGuest });
  }
  return { kind: 'single', steps: [{ call: { operation, store, key: id, value: body, headers }, answer }] };
}

/** Finds what a request to a CRUD API asks for. Its path may end in a slash. */
export const routeCrud = (tables: Tables, admission: Admission, request: Incoming): Route =>
  routeParsed(request.path.replace(/\/$/, ''), request.text, (segments, body) =>
    routeOf(tables, admission, request, segments, body),
  );
