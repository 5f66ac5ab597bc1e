import assert from 'node:assert/strict';

/** The fields that hold ids. Beside each, `<field>Tags` names the documents that the writer meant. */
export const REFERENCES = { projects: { lead: 'tasks' }, tasks: { project: 'projects', related: 'tasks' } };
export const STORES = ['projects', 'tasks', 'notes'];

/** How one seed's API behaves. */
export interface Traits {
  firstId: number;
  textIds: boolean;
  /** A new document gets the highest id plus one, so a deleted one's may come again. */
  reusesIds: boolean;
  /** Refuses a reference to nothing, and the delete of a document that another refers to. */
  foreignKeys: boolean;
  lock: 'none' | 'field' | 'etag';
  pageSize: number;
  /** Updates are answered without the document. */
  bodiless: boolean;
  /** A write is answered with the id, the lock and the fields that were sent. */
  partial: boolean;
  /** Booleans are stored as 0 and 1, and text is trimmed. The reply to a write shows them as they were sent. */
  recasts: boolean;
  /** Lists show a few fields. */
  summaries: boolean;
  /** How an expired session is answered. */
  expiry: 401 | 403 | 419 | 'guest';
  /** A device's requests in a second, while there are faults. */
  rateLimit: number;
}

/** A request as it reaches the API. */
export interface Arrival {
  device: string;
  method: string;
  url: URL;
  ifMatch: string | null;
  isExpired: boolean;
  body?: any;
}

export interface Answer {
  status: number;
  body?: unknown;
  headers?: Record<string, string>;
}

/** A write that the API carried out. */
export interface Applied {
  device: string;
  method: string;
  store: string;
  /** After the write, or before a delete. */
  document: any;
}

export const listOf = (value: unknown): any[] => [value ?? []].flat();
export const referencesOf = (store: string) => Object.entries<string>(REFERENCES[store] ?? {});
/** The tags of the documents that one refers to. */
export const tagsIn = (store: string, document): string[] =>
  referencesOf(store).flatMap(([field]) => listOf(document?.[`${field}Tags`]));

const pick = (document, ...names: string[]) =>
  Object.fromEntries(Object.entries(document).filter(([name]) => names.includes(name)));

/** A CRUD API that assigns ids, and has no versions or tombstones. It throws if it is sent what sync must never send. */
export function createApi(traits: Traits) {
  const tables = Object.fromEntries(STORES.map((store) => [store, new Map<string, any>()]));
  /** The tag of the document that each id was last given to. */
  const tags = new Map<string, string>();
  const log: Applied[] = [];
  /** The writes that a foreign key has stopped. */
  const refusals: { device: string; tag: string }[] = [];
  let clock = 0;

  const rowsOf = (store: string) => [...tables[store].values()];
  const etagOf = (document) => `"${document.changed}"`;
  const found = (document, status = 200): Answer => ({
    status,
    body: document,
    headers: { ETag: etagOf(document) },
  });

  function refuse(device: string, { tag }, status: number): Answer {
    refusals.push({ device, tag });
    return { status };
  }

  function nextId(store: string) {
    const given = log.filter((write) => write.store === store).map(({ document }) => document);
    const taken = (traits.reusesIds ? rowsOf(store) : given).map(({ id }) => Number(id));
    const id = Math.max(traits.firstId - 1, ...taken) + 1;
    return traits.textIds ? `${id}` : id;
  }

  function checkId(store: string, id: unknown, meant?: string | string[]) {
    assert.ok(tags.has(`${store}/${id}`), `a local key was sent: ${store}/${id}`);
    if (meant === undefined || traits.reusesIds) return;
    const tag = tags.get(`${store}/${id}`);
    assert.ok(listOf(meant).includes(tag), `${store}/${id} (${tag}) was sent for the document ${meant}`);
  }

  function page(store: string, url: URL): Answer {
    const [since, tag] = [Number(url.searchParams.get('since')), url.searchParams.get('tag')];
    const rows = rowsOf(store).filter((row) => row.changed >= since && (!tag || row.tag === tag));
    const number = Number(url.searchParams.get('page') ?? 1);
    const [start, end] = [(number - 1) * traits.pageSize, number * traits.pageSize];
    if (start && start >= rows.length) return { status: 404, body: { detail: 'Invalid page.' } };
    const next = new URL(url);
    next.searchParams.set('page', `${number + 1}`);
    const shown = rows.slice(start, end).map((row) => (traits.summaries ? pick(row, 'id', 'changed') : row));
    return {
      status: 200,
      body: { count: rows.length, results: shown, next: end < rows.length ? next : null },
    };
  }

  /**
   * The tags of a reference that a device's create could not hold whole. The edit that completes it changes the ids
   * alone, so a merge may pair those with another device's tags.
   */
  function leftOutOfCreate(store: string, current, device: string, field: string) {
    const create = log.find((write) => write.store === store && write.document.id === current?.id);
    if (create?.device !== device) return [];
    const named = listOf(create.document[`${field}Tags`]);
    return listOf(create.document[field]).length < named.length ? named : [];
  }

  function save(store: string, { device, method, body }: Arrival, current?: any): Answer {
    assert.ok(!('version' in body || 'remoteId' in body), "sync's own fields were sent");
    assert.equal(body.id, method === 'PUT' ? current.id : undefined, 'a wrong id was sent');
    const document = { ...(method === 'PATCH' && current), ...body };
    for (const [field, target] of referencesOf(store)) {
      const ids = listOf(body[field]);
      const named = body[`${field}Tags`];
      const meant = named && [...listOf(named), ...leftOutOfCreate(store, current, device, field)];
      for (const id of ids) checkId(target, id, meant);
      if (traits.foreignKeys && ids.some((id) => !tables[target].has(`${id}`)))
        return refuse(device, document, 400);
    }
    Object.assign(document, {
      id: current?.id ?? nextId(store),
      changed: ++clock,
      made: current?.made ?? clock,
    });
    if (traits.recasts && 'urgent' in document)
      Object.assign(document, { urgent: Number(document.urgent), title: document.title.trim() });
    if (traits.lock === 'field') document.lock = current ? current.lock + 1 : 0;
    tables[store].set(`${document.id}`, document);
    if (!current) tags.set(`${store}/${document.id}`, document.tag);
    log.push({ device, method, store, document });
    if (current && traits.bodiless) return { status: 204 };
    const echoed = { ...document, ...pick(body, 'urgent', 'title') };
    const shown = traits.partial ? pick(echoed, 'id', 'lock', ...Object.keys(body)) : echoed;
    return { ...found(document, current ? 200 : 201), body: shown };
  }

  const isReferredTo = (store: string, document) =>
    STORES.some((other) =>
      referencesOf(other).some(
        ([field, target]) =>
          target === store && rowsOf(other).some((row) => listOf(row[field]).includes(document.id)),
      ),
    );

  function remove(store: string, { device, method }: Arrival, document): Answer {
    if (traits.foreignKeys && isReferredTo(store, document)) return refuse(device, document, 409);
    tables[store].delete(`${document.id}`);
    log.push({ device, method, store, document });
    return { status: 204 };
  }

  function forExpired(method: string, id?: string): Answer {
    if (traits.expiry !== 'guest') return { status: traits.expiry, body: { detail: 'Sign in.' } };
    if (id !== undefined) return { status: 404, body: { detail: 'Not found.' } };
    return method === 'GET' ? { status: 200, body: { results: [], next: null } } : { status: 403 };
  }

  function answer(request: Arrival): Answer {
    const { method, url, body, ifMatch } = request;
    const [store, id] = url.pathname.split('/').slice(1);
    if (request.isExpired) return forExpired(method, id);
    if (id === undefined) return method === 'GET' ? page(store, url) : save(store, request);
    checkId(store, id, body?.editedTag?.split(' ')[0]);
    const current = tables[store].get(id);
    if (!current) return { status: 404, body: { detail: 'Not found.' } };
    if (method === 'GET') return found(current);
    if (traits.lock === 'etag' && ifMatch !== '*' && ifMatch !== etagOf(current)) return { status: 412 };
    if (method === 'DELETE') return remove(store, request, current);
    if (traits.lock === 'field' && body.lock !== current.lock) return { status: 409 };
    return save(store, request, current);
  }

  return { traits, answer, rowsOf, log, refusals };
}

export type Api = ReturnType<typeof createApi>;
