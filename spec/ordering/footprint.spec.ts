import { buildSync } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';

const resolveDir = join(__dirname, '../../lib/ordering');
const bundle = (contents: string, format: 'esm' | 'cjs') =>
  buildSync({
    stdin: { contents, resolveDir },
    bundle: true,
    minify: true,
    format,
    external: ['rxjs'],
    write: false,
  }).outputFiles[0].text;

test('concatMapByKey alone is at most 1.5 kB', () => {
  const code = bundle(`export { concatMapByKey } from './index.js'`, 'esm');
  expect(brotliCompressSync(code).length).toBeLessThanOrEqual(1500);
});

// In a process of its own, which has a quiet heap, and which ends only if no timer is left.
test.each([
  [
    'concatMapByKey',
    `const kept = new Subject();
     kept.pipe(concatMapByKey((key) => key, async () => {})).subscribe();
     const use = async (key) => kept.next(key);`,
  ],
  [
    'concatMapByKey',
    `const kept = new Subject();
     kept.pipe(concatMapByKey((key) => key, async () => {})).subscribe();
     const use = async (key) => [key, key].forEach((twice) => kept.next(twice));`,
  ],
  ['KeyedLock', `const kept = new KeyedLock(), use = (key) => kept.run(key, () => {});`],
  [
    'TxOrderingMiddleware',
    `const kept = TxOrderingMiddleware.create({ timeout: 3_600_000 })();
     const use = (objectId, ctx = {}) => kept.tx(ctx, [{ objectId }]).then(() => kept.handleBroadcast(ctx));`,
  ],
])('%s keeps under 3 MB and no timer after 100,000 keys', (name, setUp) => {
  const script = `
    import { Subject } from 'rxjs';
    import { ${name} } from './index.js';
    ${setUp}
    const heap = () => (gc(), process.memoryUsage().heapUsed);
    (async () => {
      const before = heap();
      for (let key = 0; key < 100_000; key++) await use('key' + key);
      await new Promise(setImmediate);
      globalThis.kept = kept;
      process.stdout.write(JSON.stringify(heap() - before));
    })();`;
  const input = bundle(script, 'cjs');
  const output = execFileSync(process.execPath, ['--expose-gc', '--input-type=commonjs'], {
    input,
    cwd: resolveDir,
    timeout: 55_000,
  });
  expect(JSON.parse(`${output}`)).toBeLessThan(3e6);
});
