import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { open, percentiles, send } from './http.mjs';

const WARM_UP = 2000;
const TEXT = 'x'.repeat(120);
const MARK = '"sentAt":';

/** Calls `onWrite` with the `sentAt` of each event. Parsing it all 200 times would measure this process instead. */
async function follow(url, scope, onWrite) {
  const response = await open(`${url}/_live`, scope);
  assert.equal(response.statusCode, 200);
  let rest = '';
  response.on('error', () => undefined);
  response.on('data', (chunk) => {
    const text = rest + chunk;
    const end = text.lastIndexOf('\n') + 1;
    const now = performance.now();
    for (let at = text.indexOf(MARK); at >= 0 && at < end; at = text.indexOf(MARK, at + 1)) {
      onWrite(parseInt(text.slice(at + MARK.length, at + MARK.length + 12)) / 1000, now);
    }
    rest = text.slice(end);
  });
  return response;
}

/** Creates documents as fast as the servers answer. Clients and writes are spread evenly over scopes and instances. */
export async function measureWrites({ storage, urls }, { writers, batch, scopes, seconds, clients }) {
  const latencies = [];
  const readers = new Array(scopes).fill(0);
  let [from, delivered, expected, measured, requests, ids] = [Infinity, 0, 0, 0, 0, 0];

  const feeds = [];
  for (let i = 0; i < clients; i++) {
    const url = urls[readers[i % scopes]++ % urls.length];
    feeds.push(
      await follow(url, `scope${i % scopes}`, (sentAt, now) => {
        delivered++;
        if (sentAt >= from) latencies.push(now - sentAt);
      }),
    );
  }

  from = performance.now() + Math.min(WARM_UP, seconds * 1000);
  const to = from + seconds * 1000;
  async function write(_, writer) {
    const url = urls[writer % urls.length];
    while (performance.now() < to) {
      const scope = requests++ % scopes;
      const sentAt = Math.round(performance.now() * 1000);
      const values = Array.from({ length: batch || 1 }, () => ({ id: ++ids, sentAt, text: TEXT }));
      if (batch) {
        const changes = values.map((value) => ({ operation: 'add', store: 'items', key: value.id, value }));
        const { results } = JSON.parse(await send(`${url}/_batch`, `scope${scope}`, { changes }));
        assert.equal(results.filter(({ status }) => status === 201).length, batch);
      } else {
        await send(`${url}/items`, `scope${scope}`, values[0]);
      }
      expected += values.length * readers[scope];
      const now = performance.now();
      if (now >= from && now < to) measured += values.length;
    }
  }
  await Promise.all(Array.from({ length: writers }, write));

  for (let waited = 0; delivered < expected && waited < 10_000; waited += 20) await sleep(20);
  for (const feed of feeds) feed.destroy();
  assert.equal(delivered, expected, 'Every live client must get every write of its scope, once.');
  return {
    Storage: storage,
    Instances: urls.length,
    Scopes: scopes,
    'Writes per second': Math.round(measured / seconds).toLocaleString('en'),
    ...percentiles(latencies, 'Write to live client'),
  };
}
