import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArguments, type ServeArguments } from '../../lib/server/cli/arguments.js';
import { sqliteStorage } from '../../lib/server/index.js';
import { add, clientOf, refusal } from '../support/protocol-suite.js';
import { cliPath, type ServerProcess, startServerProcess } from '../support/server-process.js';
import { expectNoLossOnKill, setUp, until } from './helpers.js';

let folder: string;
let server: ServerProcess | undefined;
beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'synclane-'))));
afterEach(async () => {
  await server?.close();
  rmSync(folder, { recursive: true });
});

const run = (...args: string[]) =>
  new Promise((resolve) =>
    execFile(
      process.execPath,
      [cliPath(), ...args],
      { cwd: folder, timeout: 30_000 },
      (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr }),
    ),
  );

function file(name: string, text: string) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

describe('the command line', () => {
  const parse = (line: string, env = {}) => parseArguments(line.split(' '), env) as ServeArguments;

  it('binds loopback by default, and another host only with --auth', () => {
    expect(parse('serve')).toMatchObject({ host: '127.0.0.1', port: 4000, db: 'synclane.sqlite' });
    for (const host of ['localhost', '::1', '127.0.0.2'])
      expect(parse(`serve --host ${host}`).host).toBe(host);
    for (const host of ['0.0.0.0', '::', '', '127.example.com']) {
      expect(() => parse(`serve --host=${host}`)).toThrow(/--auth/);
    }
    expect(parse('serve --host 0.0.0.0 --auth auth.mjs').host).toBe('0.0.0.0');
  });

  it('takes the database from the environment, where a password stays out of the process list', () => {
    expect(parse('serve', { SYNCLANE_DB: 'a' }).db).toBe('a');
    expect(parse('serve --db b', { SYNCLANE_DB: 'a' }).db).toBe('b');
  });

  it('reads key paths and limits', () => {
    const { options } = parse(
      'serve --key-path a=x.y --key-path b=x,y --key-path c= --key-path d=x, --limit nesting=3',
    );
    expect(options.keyPaths).toEqual({ a: 'x.y', b: ['x', 'y'], c: null, d: ['x'] });
    expect(options.limits).toEqual({ nesting: 3 });
  });

  it.each([
    ['start', /commands are "serve" and "backup"/],
    ['backup', /name of the copy/],
    ['backup copy --db postgres://localhost/app', /use pg_dump/],
    ['serve --pool-size 0', /--pool-size takes a whole number/],
    ['serve --port 80x', /--port takes a whole number/],
    ['serve --prot 1', /--prot/],
    ['serve --limit nesting', /--limit takes <name>=<value>/],
    ['serve --limit documentBytes=1MB', /--limit documentBytes takes a whole number/],
    ['serve --auth=', /--auth takes a file/],
  ])('refuses "%s"', (line, message) => expect(() => parse(line)).toThrow(message));
});

describe('synclane serve', () => {
  it('prints help', async () => {
    expect(await run('--help')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/--auth[^]*pageRows=1000/),
    });
  });

  it('exits with 1 and one line that names the cause when it cannot start', async () => {
    server = await startServerProcess();
    const failures: [string[], RegExp][] = [
      [['--port', new URL(server.url).port], /Cannot listen: .*EADDRINUSE/],
      [
        ['--db', file('notes.txt', 'Not a database, but some notes.')],
        /Cannot open the database: .*not a database/,
      ],
      [['--auth', 'missing.mjs'], /Cannot load --auth missing.mjs/],
      [['--auth', file('empty.mjs', 'export const authenticat = 1')], /must export a function authenticate/],
    ];
    for (const [args, cause] of failures) {
      const stderr = expect.stringMatching(new RegExp(`^synclane: .*${cause.source}.*\n$`));
      expect(await run('serve', '--port', '0', ...args)).toEqual({ code: 1, stdout: '', stderr });
    }
  });

  it('serves with the given access module, origins, prefix and key paths', async () => {
    const auth = file(
      'auth.cjs',
      `module.exports = { authenticate: (r) => r.headers.get('x-user'), authorize: (_, c) => c.operation !== 'delete' };`,
    );
    const origin = 'http://localhost:4200';
    server = await startServerProcess({
      args: [
        '--auth',
        auth,
        '--cors',
        origin,
        '--base-path',
        'api/',
        '--key-path',
        'users=email',
        '--verbose',
      ],
    });
    expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:[1-9]\d*\/api$/);
    expect(await clientOf(fetch, server.url).get('/users')).toMatchObject(refusal(401));
    const api = clientOf(fetch, server.url, { 'x-user': 'ann', origin });
    const { status, headers } = await api.post('/users', { email: 'a' });
    expect([status, headers.get('access-control-allow-origin')]).toEqual([201, origin]);
    expect(await api.delete('/users/a')).toMatchObject(refusal(403));
    await until(() => server!.output().includes('POST /api/users 201'));
  });

  it('takes schemas, realms, limits and server code from its flags and modules', async () => {
    const auth = file(
      'auth.mjs',
      `export const authenticate = () => ({ scope: 'team', realms: ['a'] });
       export const onStart = (server) => server.documents('team').put('items', { id: 1, realm: 'a' });`,
    );
    const schemas = file(
      'schemas.mjs',
      `export const schemas = { notes: { '~standard': { validate: () => ({ issues: [{ message: 'No.' }] }) } } };`,
    );
    const limit = ['--limit', 'attachmentBytes=2'];
    server = await startServerProcess({
      args: ['--auth', auth, '--schemas', schemas, ...limit, '--verbose'],
    });
    const api = clientOf(fetch, server.url);
    expect(await api.pull('items')).toMatchObject([{ id: 1 }]);
    expect(await api.post('/items', { id: 2, realm: 'b' })).toMatchObject(refusal(403));
    expect(await api.raw('PUT', '/_attachments/a', 'abc')).toMatchObject(refusal(413));
    expect(await api.post('/notes', { id: 1 })).toMatchObject(refusal(422));
    await until(() => /POST \/notes 422 invalid_document scope="team" [\d.]+ms/.test(server!.output()));
  });

  it('backs up a database that is being written, and overwrites nothing', async () => {
    server = await startServerProcess();
    const api = clientOf(fetch, server.url);
    const addPair = (n: number) => api.batch([add(2 * n), add(2 * n + 1)]);
    await addPair(0);
    const copy = join(folder, 'copy.sqlite');
    let result: unknown;
    void run('backup', copy, '--db', server.db).then((finished) => (result = finished));
    for (let n = 1; !result; n++) await addPair(n);
    expect(result).toMatchObject({ code: 0, stderr: '' });

    const ids = (await setUp({ storage: sqliteStorage(copy) }).api.pull('items')).map(({ id }) => id);
    expect(ids).toEqual([...Array(Math.max(2, ids.length + (ids.length % 2))).keys()]);
    for (const [args, cause] of [
      [[copy, '--db', server.db], /exists already/],
      [['new.sqlite'], /no database synclane.sqlite/],
      [['new.sqlite', '--db', file('empty.sqlite', '')], /no tables of synclane/],
    ] as const) {
      expect(await run('backup', ...args)).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
    }
  });

  it('finishes an accepted write on SIGTERM, sends it to the feed, and exits with 0', async () => {
    const auth = file(
      'auth.mjs',
      `export const authenticate = () => 'all';
       export async function authorize() {
         const signal = new Promise((resolve) => process.once('SIGTERM', resolve));
         console.log('accepted');
         await signal;
         await new Promise((resolve) => setTimeout(resolve, 50));
         return true;
       }`,
    );
    server = await startServerProcess({ args: ['--auth', auth] });
    const api = clientOf(fetch, server.url);
    const feed = await api.live();
    const write = api.post('/items', { id: 1 });
    await until(() => server!.output().includes('accepted'));
    expect(await server.kill('SIGTERM')).toBe(0);
    expect((await write).status).toBe(201);
    expect(await feed.rest()).toMatchObject([{ key: 1 }]);
    await server.restart();
    expect(await api.pull('items')).toMatchObject([{ id: 1 }]);
  });

  it('loses no acknowledged write on SQLite when it is killed under load', async () => {
    await expectNoLossOnKill((server = await startServerProcess()));
  });
});
