// The plain REST protocol, in memory, as far as the rows need it: create a document, and list a page.
import { json } from 'node:stream/consumers';
import { checkDocuments, makeDocuments } from '../work/documents.mjs';
import { listen } from './listen.mjs';

const EPOCH = Date.UTC(2025, 0);
/** In the order of `updatedAt`, which is EPOCH plus the index in ms. So a cursor needs no search. */
const documents = [];
let writes = 0;

const store = (document) =>
  documents.push({ ...document, version: 1, updatedAt: new Date(EPOCH + documents.length).toISOString() });

async function api(request, response) {
  const { pathname, searchParams } = new URL(request.url, 'http://localhost');
  if (pathname === '/items' && request.method === 'POST') {
    writes++;
    store(await json(request));
    response.writeHead(201, { 'Content-Length': 0 }).end();
  } else if (pathname === '/items' && request.method === 'GET') {
    const from = searchParams.has('after') ? Date.parse(searchParams.get('after')) - EPOCH + 1 : 0;
    const to = from + Number(searchParams.get('size'));
    response.writeHead(200, { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' });
    response.end(JSON.stringify({ data: documents.slice(from, to), hasMore: to < documents.length }));
  } else {
    response.writeHead(404).end();
  }
}

export function start({ seed = 0, ...options }) {
  makeDocuments(seed).forEach(store);
  return listen(options, api);
}

/** Throws unless it holds the first `count` documents. Returns the number of write requests. */
export function check(count) {
  checkDocuments('The backend', documents, count);
  return writes;
}
