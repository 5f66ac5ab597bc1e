// A CRUD API in memory, as far as the rows need it: list a store, and create, patch or delete a document.
import { json } from 'node:stream/consumers';
import { makeDocuments } from '../work/documents.mjs';
import { listen } from './listen.mjs';

const HEADERS = { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' };
const documents = new Map();
let requests = 0;
let lastId = 0;

/** The list is made once, so that the time is the client's. */
let list;

function save(document) {
  documents.set(document.id, document);
  list = undefined;
  return JSON.stringify(document);
}

async function answer(request) {
  const id = Number(request.url.split('/')[2]);
  if (request.method === 'GET' && !id) return (list ??= Buffer.from(JSON.stringify([...documents.values()])));
  requests++;
  if (request.method === 'POST') return save({ ...(await json(request)), id: ++lastId });
  if (request.method === 'PATCH') return save({ ...documents.get(id), ...(await json(request)) });
  const text = JSON.stringify(documents.get(id));
  if (request.method === 'DELETE') {
    documents.delete(id);
    list = undefined;
  }
  return text;
}

export function start({ seed = 0, ...options }) {
  for (const document of makeDocuments(seed)) save({ ...document, id: ++lastId });
  return listen(options, async (request, response) => {
    const body = await answer(request);
    response.writeHead(200, HEADERS).end(body);
  });
}

/** The number of requests other than for the list. */
export const documentRequests = () => requests;
