import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, get, type RequestListener, type Server } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import express from 'express';
import { add, clientOf, pathOf, refusal } from '../support/protocol-suite.js';
import { setUp, until } from './helpers.js';

const globals = [Request, Response];
let http: Server | undefined;
afterEach(() => http?.close().closeAllConnections());

async function listen(listener: RequestListener) {
  await once((http = createServer(listener).listen(0, '127.0.0.1')), 'listening');
  return `http://127.0.0.1:${(http.address() as any).port}`;
}

describe.each([
  ['no body parser', []],
  ['express.json()', [express.json()]],
  ['express.text()', [express.text({ type: '*/*' })]],
  ['express.raw()', [express.raw({ type: '*/*' })]],
])('under a prefix in Express, with %s', (_, parsers) => {
  it('serves writes, pages, batches and the feed, within the limits', async () => {
    const { server } = setUp({ limits: { documentBytes: 1000 } });
    const app = express().use('/sync/v1', ...parsers, server.listener);
    const api = clientOf(fetch, `${await listen(app)}/sync/v1`);
    const feed = await api.live();
    const id = 'a/é %';
    expect((await api.post('/items', { id })).status).toBe(201);
    expect((await api.put(pathOf('items', id), { id, version: 2 })).status).toBe(200);
    expect(await api.batch([add(2)])).toMatchObject([{ status: 201 }]);
    expect((await api.delete('/items/2')).status).toBe(200);
    expect(await api.post('/items', { id: 3, text: 'x'.repeat(5000) })).toMatchObject(refusal(413));
    expect(await api.raw('POST', '/items', '{"id":3,"n":1e999}')).toMatchObject(refusal(400));
    for (const empty of ['', new Blob([]).stream()]) {
      expect(await api.raw('POST', '/items/3', empty)).toMatchObject(refusal(400, 'invalid_json'));
    }
    expect(await api.raw('POST', '/items', '{"id":9007199254740993}')).toMatchObject(
      refusal(400, 'invalid_key'),
    );
    expect((await api.pull('items')).map(({ version }) => version)).toEqual([2, -1]);
    expect((await feed.take(4)).map(({ key }) => key)).toEqual([id, id, 2, 2]);
    await feed.close();
    await until(() => server.getStats().live.connections === 0);
  });
});

it('takes a value that is no object behind express.json({ strict: false }), but no file that it has parsed', async () => {
  const api = clientOf(
    fetch,
    await listen(express().use(express.json({ strict: false }), setUp().server.listener)),
  );
  for (const [key, value] of ['dark', '{}', 7, null].entries()) {
    expect(await api.post(`/settings/${key}`, value)).toMatchObject({ status: 201, body: value });
  }
  expect(await api.raw('PUT', '/_attachments/a', '{ }')).toMatchObject(
    refusal(415, undefined, /octet-stream/),
  );
  expect(
    (await api.raw('PUT', '/_attachments/a', '{ }', { 'Content-Type': 'application/octet-stream' })).status,
  ).toBe(201);
});

describe("in Node's http", () => {
  it('replaces no global', () => {
    setUp();
    expect([Request, Response]).toEqual(globals);
  });

  it('answers 413 to a long body, with or without a declared length', async () => {
    const api = clientOf(fetch, await listen(setUp().server.listener));
    const body = new Blob([JSON.stringify({ id: 1, text: 'x'.repeat(2_000_000) })]);
    expect(await api.raw('POST', '/items', body)).toMatchObject(refusal(413));
    expect(await api.raw('POST', '/items', body.stream())).toMatchObject(refusal(413));
  });

  it('refuses a long file at once, and goes on reading for a client that cannot listen before it has sent all', async () => {
    const url = await listen(setUp({ limits: { attachmentBytes: 1000 } }).server.listener);
    const socket = connect(Number(new URL(url).port), '127.0.0.1').setEncoding('utf8');
    let received = '';
    socket.on('data', (text) => (received += text));
    socket.write('PUT /_attachments/a HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2000000\r\n\r\n');
    await until(() => /413[^]*attachment_too_large.*\}$/.test(received));
    // Longer than the adapter would wait for the rest.
    await sleep(700);
    socket.write(`${'x'.repeat(2_000_000)}GET /_health HTTP/1.1\r\nHost: localhost\r\n\r\n`);
    await until(() => received.includes('"ok"'));
    socket.destroy();
  });

  it('answers in JSON when the path makes no URL', async () => {
    const [response] = await once(
      get(await listen(setUp().server.listener), { path: '/items/%2e%2e' }),
      'response',
    );
    expect([response.statusCode, JSON.parse((await response.toArray()).join('')).error]).toEqual([
      400,
      'invalid_url',
    ]);
  });

  it('drops the connection of a reader that has stalled', async () => {
    const { api, server } = setUp({ limits: { liveBufferBytes: 1000 } });
    const url = await listen(server.listener);
    const connected = once(http!, 'connection');
    const [stalled] = await once(get(`${url}/_live`), 'response');
    stalled.on('error', () => undefined);
    const [socket] = await connected;
    for (let id = 0; id < 100 && !server.getStats().live.cutOff; id++) {
      await api.post('/items', { id, text: 'x'.repeat(500_000) });
    }
    expect([server.getStats().live, socket.destroyed]).toEqual([{ connections: 0, cutOff: 1 }, true]);
    stalled.destroy();
  });
});

describe.each([
  ['esm', 'server.mjs'],
  ['cjs', 'server.cjs'],
] as const)('as %s without the optional peers', (format, name) => {
  it('loads, and says what to install once a storage is used', () => {
    const folder = mkdtempSync(join(tmpdir(), 'synclane-'));
    const contents = `import { postgresStorage, sqliteStorage } from '../../lib/server/index.ts';
      sqliteStorage(':memory:').check().catch((error) => console.log(error.message));
      postgresStorage('postgres://127.0.0.1:1/none').check().catch((error) => console.log(error.message));`;
    try {
      buildSync({
        stdin: { contents, resolveDir: __dirname },
        outfile: join(folder, name),
        bundle: true,
        platform: 'node',
        format,
        external: ['pg', 'better-sqlite3'],
        supported: { 'dynamic-import': format === 'esm' },
      });
      const output = execFileSync(process.execPath, [join(folder, name)], { encoding: 'utf8', env: {} });
      expect(output.match(/npm install .*/g)?.sort()).toEqual([
        'npm install better-sqlite3',
        'npm install pg',
      ]);
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
});
