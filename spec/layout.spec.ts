import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const LIB = join(__dirname, '../lib');
const files = (readdirSync(LIB, { recursive: true }) as string[]).filter((name) => name.endsWith('.ts'));
const textOf = (file: string) => readFileSync(join(LIB, file), 'utf8');
const matching = (pattern: RegExp, among: string[]) => among.filter((file) => pattern.test(textOf(file)));

it('has no files that import each other in a circle, not even for types', () => {
  const importsOf = (file) =>
    [...textOf(file).matchAll(/from '(\..*)\.js'/g)].map(([, path]) => join(dirname(file), `${path}.ts`));
  const circles: string[] = [];
  const visited = new Set();
  function visit(file: string, path: string[]) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const next of importsOf(file)) visit(next, [...path, file]);
  }
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});

it('keeps HTTP methods and status codes out of lib/sync', () => {
  const http =
    /\b(GET|POST|PUT|PATCH|DELETE|20[14]|30[1-8]|4[0-2]\d|50[1-4]|[2-5]xx)\b|status (===?|!==?|[<>]=?) \d/;
  expect(matching(http, files)).toContain('backend/plain/writes.ts');
  expect(matching(http, files).filter((file) => file.startsWith('sync/'))).toEqual([]);
});

it('names the internal stores in one file, which only the outbox and the database use', () => {
  expect(matching(/_local_(changes|offsets)/, files)).toEqual(['outbox/layout.ts']);
  const users = matching(/outbox\/layout\.js|\b(changesIn|bookkeepingIn)\b/, files);
  expect(users.filter((file) => !/^(outbox|db)\//.test(file))).toEqual([]);
});

it("reads a backend's two flags only where their strategies are chosen", () => {
  const readers = matching(/\b(assignsIds|unversioned)\b/, files).filter(
    (file) => !file.startsWith('backend/'),
  );
  expect(readers.sort()).toEqual(['sync/options/settings.ts', 'sync/sync-manager.ts']);
});

it('stores what becomes of a document in one file', () => {
  const inSync = files.filter((file) => file.startsWith('sync/'));
  expect(matching(/\bsaveDocument\b|document\/next\.js|store\.replace\(/, inSync)).toEqual([
    'sync/documents/apply.ts',
  ]);
});
