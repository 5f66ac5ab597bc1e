import { appendFileSync, cpSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { startServerProcess, type ServerProcess } from '../support/server-process.js';
import { itFollowsTheGuides } from './guides.js';
import { copySources, install, pack, root, run, SLOW, useFolders } from './support.js';

jest.setTimeout(SLOW);

const newFolder = useFolders();
const tool = (name: string) => join(root, 'node_modules/.bin', name);
const node = (cwd: string, ...args: string[]) => run(cwd, process.execPath, args, 60_000);
let server: ServerProcess;

/** A project that has the package, and none of its optional peers. */
async function createConsumer(name: string, source: string) {
  const folder = newFolder(name);
  cpSync(join(__dirname, 'consumer'), folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  await install(folder, source, 'fake-indexeddb@6', '@types/node@20');
  return folder;
}

function itSyncs(consumer: () => string) {
  it.each(['import', 'require'])(
    'syncs a write under %s, and lets Node exit after stop() and close()',
    async (how) => {
      expect(JSON.parse(await node(consumer(), 'sync.cjs', how, server.url))).toMatchObject({
        label: how,
        version: 1,
      });
    },
  );
}

beforeAll(async () => void (server = await startServerProcess()));
afterAll(() => server?.close());

describe('the packed package', () => {
  let tarball: string;
  let app: string;

  beforeAll(async () => {
    tarball = await pack(newFolder('source'));
    app = await createConsumer('packed', tarball);
  });

  it('passes publint', async () => {
    expect(await run(app, tool('publint'), ['run', tarball, '--strict'])).toMatch('All good');
  });

  it('passes attw', async () => {
    expect(await run(app, tool('attw'), [tarball, '--no-definitely-typed'])).toMatch('No problems found');
  });

  itSyncs(() => app);

  describe('in the guides', () => itFollowsTheGuides(newFolder('guide'), () => tarball));

  it.each([
    ['app.ts', 'bundler', 'esnext'],
    ['app.mts', 'node16', 'node16'],
    ['app.cts', 'node16', 'node16'],
  ])('type-checks in %s under %s', async (file, resolution, module) => {
    cpSync(join(__dirname, 'consumer/app.ts'), join(app, file));
    const flags = `--noEmit --strict --skipDefaultLibCheck --target es2022 --types node --module ${module} --moduleResolution ${resolution}`;
    expect(await run(app, tool('tsc'), [...flags.split(' '), file])).toBe('');
  });

  it('installs no native module and no optional peer', () => {
    const files = readdirSync(join(app, 'node_modules'), { recursive: true }) as string[];
    expect(files).toContain('synclane');
    expect(files.filter((file) => /\.(node|gyp)$|^(better-sqlite3|pg|@angular)$/.test(file))).toEqual([]);
  });

  it('bundles for a browser without server code', () => {
    const contents = ['', '/attachments', '/ordering', '/rest', '/search', '/testing', '/angular']
      .map((path) => `export * from 'synclane${path}';`)
      .join('');
    const { inputs } = buildSync({
      stdin: { contents, resolveDir: app },
      absWorkingDir: app,
      external: ['@angular/*'],
      bundle: true,
      write: false,
      metafile: true,
    }).metafile;
    expect(Object.keys(inputs)).toContain('node_modules/synclane/dist/esm/sync/sync-manager.js');
    expect(Object.keys(inputs).filter((file) => /\/server\/|hono/.test(file))).toEqual([]);
  });

  it.each([
    ['better-sqlite3', 'app.sqlite'],
    ['pg', 'postgres://127.0.0.1:1/never-reached'],
  ])('says to install %s when it is needed', async (peer, db) => {
    const bin = join(app, 'node_modules/.bin/synclane');
    await expect(run(app, bin, ['serve', '--port', '0', '--db', db], 60_000)).rejects.toThrow(
      `npm install ${peer}`,
    );
  });

  it('names Angular when its entry is loaded without it', async () => {
    await expect(node(app, '-e', 'import("synclane/angular")')).rejects.toThrow(
      "Cannot find package '@angular/core",
    );
  });

  it('loads every entry both ways, with the same exports, and touches no browser global', async () => {
    async function check(...entries: string[]) {
      const load = async (how: string) => JSON.parse(await node(app, 'load.cjs', how, ...entries));
      const imported = await load('import');
      expect(imported.touched).toEqual([]);
      expect(await load('require')).toEqual(imported);
    }
    await check(
      'synclane',
      ...['with-async-ittr', 'attachments', 'ordering', 'rest', 'search', 'server', 'testing'].map(
        (name) => `synclane/${name}`,
      ),
    );
    // Angular's core alone: an app need not have @angular/common.
    const scope = join(app, 'node_modules/@angular');
    mkdirSync(scope);
    symlinkSync(join(root, 'node_modules/@angular/core'), join(scope, 'core'));
    await check('synclane/angular').finally(() => rmSync(scope, { recursive: true }));
  });
});

describe('the package from a git URL', () => {
  let app: string;

  beforeAll(async () => {
    const repository = newFolder('repository');
    copySources(repository);
    // npm installs the dev dependencies to run `prepare`. This spares it compiling SQLite, which no build needs.
    appendFileSync(join(repository, '.npmrc'), 'ignore-scripts=true\n');
    const settings = [
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@localhost',
      '-c',
      'commit.gpgsign=false',
    ];
    for (const command of ['init', 'add .', 'commit -m Sources']) {
      await run(repository, 'git', [...settings, ...command.split(' ')]);
    }
    app = await createConsumer('cloned', `git+${pathToFileURL(repository)}`);
  });

  itSyncs(() => app);

  it('has the same build as the packed one, typings included', async () => {
    expect(await run(app, 'diff', ['-rq', join(root, 'dist'), 'node_modules/synclane/dist'])).toBe('');
  });
});
