import { brotliCompressSync } from 'node:zlib';
import { buildSync } from 'esbuild';

function bundle(names: string, more = '') {
  const { outputFiles, metafile } = buildSync({
    stdin: { contents: `export ${names} from '../lib/index.js'; ${more}`, resolveDir: __dirname },
    bundle: true,
    minify: true,
    format: 'esm',
    external: ['rxjs'],
    metafile: true,
    write: false,
  });
  const [{ inputs }] = Object.values(metafile.outputs);
  const files = Object.keys(inputs).filter((file) => inputs[file].bytesInOutput);
  return { bytes: brotliCompressSync(outputFiles[0].contents).length, files };
}

// Ceilings just above the sizes in docs/performance.md, so that growth is a decision.
it.each([
  ['*', 64_000],
  ['{ openDB, watch, watchAll, SyncManager }', 55_300],
  ['{ openDB, watch, watchAll }', 15_700],
])('export %s is at most %d bytes, minified and compressed', (names, ceiling) => {
  expect(bundle(names).bytes).toBeLessThanOrEqual(ceiling);
});

it('restBackend adds less than 8 kB', () => {
  const withRest = bundle(
    '{ openDB, SyncManager }',
    "export { restBackend } from '../lib/backend/rest/index.js'",
  );
  expect(withRest.bytes - bundle('{ openDB, SyncManager }').bytes).toBeLessThan(8000);
});

it('holds of attachments only the hook, unless the app imports them', () => {
  const ofFiles = bundle('*').files.filter((file) => /attachments\/|\/files?[-./]/.test(file));
  expect(ofFiles.sort()).toEqual(['lib/service/files.ts', 'lib/sync/files/gate.ts']);
});

it('holds no search, unless the app imports it', () => {
  const ofSearch = (more?: string) => bundle('*', more).files.filter((file) => file.includes('search'));
  expect(ofSearch()).toEqual([]);
  expect(ofSearch("export * from '../lib/live/search/index.js'")).not.toEqual([]);
});

it('holds no server code, and no sync for an app that only queries', () => {
  expect(bundle('*').files.filter((file) => /server|hono|testing|angular/.test(file))).toEqual([]);
  expect(bundle('{ openDB, watchAll }').files.filter((file) => /lib\/(sync|ordering)\//.test(file))).toEqual(
    [],
  );
});
