// The plain protocol, for the subjects that bring no HTTP client.

async function send(path, init) {
  const response = await fetch(path, init);
  const text = await response.text();
  if (!response.ok) throw new Error(`${response.status} from ${path}`);
  return text;
}

/** Creates each document with a request of its own, six at a time. */
export async function postAll(documents) {
  const remaining = documents.values();
  const headers = { 'Content-Type': 'application/json' };
  async function work() {
    for (const document of remaining)
      await send('/items', { method: 'POST', headers, body: JSON.stringify(document) });
  }
  await Promise.all(Array.from({ length: 6 }, work));
}

export const cursorOf = ({ id, updatedAt }) => ({ after: updatedAt, after_id: id });

export const getPage = async (cursor) =>
  JSON.parse(await send(`/items?${new URLSearchParams({ sort: 'updated_at:asc', size: 100, ...cursor })}`));
